"""Write the declared keys out: as a commented configuration, and as the manual's tables."""

import textwrap

from pydantic.fields import FieldInfo

from scatd.config.keys import allowed, as_toml, choices, sections
from scatd.config.models import Config

_PREFACE = """\
## The configuration of scatd. Under [radar], give your band and sample count.
## Other keys are optional: to change one, remove its #. Then restart scatd.
"""
KEYS_HEADING = "## Keys\n"


def commented_file() -> str:
    """What `scatd init` writes. Defaults stay in comments, so the file shows what was chosen."""
    lines = [_PREFACE]
    for name, section in sections(Config).items():
        absent_by_default = Config.model_fields[name].default is None
        lines += [*_comment(section.__doc__ or ""), f"{'# ' * absent_by_default}[{name}]", ""]
        for key, field in section.model_fields.items():
            options = f" One of {allowed(field)}." if len(choices(field)) > 1 else ""
            active = field.is_required() and not absent_by_default
            lines += _comment(f"{field.description}{options}")
            lines += [f"{'' if active else '# '}{key} = {as_toml(_shown_value(field))}", ""]
    return "\n".join(lines)


def updated_manual(page: str) -> str:
    """`page`, with all that follows its "Keys" heading made anew."""
    lines = [page.partition(KEYS_HEADING)[0] + KEYS_HEADING]
    for name, section in sections(Config).items():
        lines += [f"### `[{name}]`", "", section.__doc__ or "", ""]
        lines += ["| key | default | allowed | meaning |", "|---|---|---|---|"]
        for key, field in section.model_fields.items():
            meaning = (field.description or "").replace("*", r"\*")
            lines.append(f"| `{key}` | {_default(field)} | {allowed(field)} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


def _comment(text: str) -> list[str]:
    return [f"## {line}" for line in textwrap.wrap(text, 77)]


def _shown_value(field: FieldInfo) -> object:
    return field.examples[0] if field.examples else field.default


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "unset" if field.default is None else f"`{as_toml(field.default)}`"
