"""Write the declared keys out as a commented configuration."""

import textwrap
from collections.abc import Mapping

from pydantic.fields import FieldInfo

from scatd.config.keys import allowed, as_toml, choices, sections
from scatd.config.models import Config

_PREFACE = """\
## The configuration of scatd. Under [radar], give your band and sample count.
## Other keys are optional: to change one, remove its #. Then restart scatd.
"""


def commented_file(chosen: Mapping[str, Mapping[str, object]] | None = None) -> str:
    """What `scatd init` writes. Defaults stay in comments, so the file shows what was chosen."""
    lines = [_PREFACE]
    for name, section in sections(Config).items():
        absent_by_default = Config.model_fields[name].default is None
        lines += [*_comment(section.__doc__ or ""), f"{'# ' * absent_by_default}[{name}]", ""]
        for key, field in section.model_fields.items():
            options = f" One of {allowed(field)}." if len(choices(field)) > 1 else ""
            given = (chosen or {}).get(name, {})
            active = key in given or (field.is_required() and not absent_by_default)
            value = given.get(key, _shown_value(field))
            lines += _comment(f"{field.description}{options}")
            lines += [f"{'' if active else '# '}{key} = {as_toml(value)}", ""]
    return "\n".join(lines)


def _comment(text: str) -> list[str]:
    return [f"## {line}" for line in textwrap.wrap(text, 77)]


def _shown_value(field: FieldInfo) -> object:
    return field.examples[0] if field.examples else field.default
