"""Rewrites the manual's generated tables from their declarations. `make docs` runs it.

A table lies between the lines `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import argparse
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic.fields import FieldInfo

from scatd.cli.main import build_parser
from scatd.config import Config
from scatd.config.keys import allowed, as_toml, sections
from scatd_protocol.fields import FIELDS, KINDS, Field
from scatd_protocol.flags import ALL, Flag

MANUAL = Path(__file__).parent
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
CHANNEL = re.compile(r"(?<=_)(vh|hv|hh)(?=_|$)")


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    names = list(header)
    lines = [_row(names), "|---" * len(names) + "|", *map(_row, rows)]
    return "\n".join(lines) + "\n"


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(_as_markdown, cells)) + " |"


def _as_markdown(text: str) -> str:
    """Outside code, * and < would be taken for markup. A bar ends a cell anywhere."""
    parts = text.split("`")
    parts[::2] = [re.sub(r"[*<]", r"\\\g<0>", part) for part in parts[::2]]
    return "`".join(parts).replace("|", r"\|")


def configuration() -> str:
    parts = []
    for name, section in sections(Config).items():
        rows = (
            (f"`{key}`", _default(field), allowed(field), field.description or "")
            for key, field in section.model_fields.items()
        )
        keys = table(("key", "default", "allowed", "meaning"), rows)
        parts.append(f"### `[{name}]`\n\n{section.__doc__}\n\n{keys}")
    return "\n".join(parts)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "unset" if field.default is None else f"`{as_toml(field.default)}`"


def flags() -> str:
    rows = ((f"`{flag}`", flag.meaning, flag.remedy, _spoiled(flag)) for flag in sorted(Flag))
    return table(("flag", "meaning", "what to do", "spoils"), rows)


def _spoiled(flag: Flag) -> str:
    return "all" if flag.channels == ALL else ", ".join(flag.channels) or "none"


def fields() -> str:
    """A field of vv stands for its three siblings, and one of the band for its sub-bands'."""
    names = {field.name for field in FIELDS}

    def is_implied(name: str) -> bool:
        for_vv = CHANNEL.sub("vv", name)
        of_band = name.removeprefix("subband_")
        return any(other != name and other in names for other in (for_vv, of_band))

    def row(field: Field) -> tuple[str, ...]:
        mark = " †" if f"subband_{field.name}" in names else ""
        unit = "" if field.unit == "1" else field.unit
        return f"`{field.name}`{mark}", field.meaning, unit, ", ".join(field.axes)

    parts = []
    for kinds in (KINDS, *((kind,) for kind in KINDS)):
        listed = (it for it in FIELDS if it.kinds == kinds and not is_implied(it.name))
        title = "of both kinds" if kinds == KINDS else f"of `{kinds[0]}` records"
        parts.append(table((f"field {title}", "meaning", "unit", "along"), map(row, listed)))
    return "\n".join([*parts, "† Also along `subband`, with `subband_` before its name.\n"])


def commands() -> str:
    return table(("command", "what it does"), _commands(build_parser()))


def _commands(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str]]:
    for name, summary, command in _subcommands(parser):
        words = ", ".join(f"`{word}`" for word, _, _ in _subcommands(command))
        yield f"`scatd {name}`", f"{summary} ({words})" if words else summary


def _subcommands(
    parser: argparse.ArgumentParser,
) -> Iterator[tuple[str, str, argparse.ArgumentParser]]:
    # argparse has no public way to list them.
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            summaries = {choice.dest: choice.help for choice in action._choices_actions}
            for name, command in action.choices.items():
                yield name, summaries.get(name) or "", command


TABLES = {make.__name__: make for make in (configuration, flags, fields, commands)}


def regenerated(page: str) -> str:
    return BLOCK.sub(lambda block: f"{block[1]}\n{TABLES[block[2]]()}\n{block[3]}", page)


def stale_pages() -> dict[Path, str]:
    """Each page that is out of date, with what it should say."""
    pages = {path: path.read_text(encoding="utf-8") for path in sorted(MANUAL.rglob("*.md"))}
    return {path: new for path, old in pages.items() if (new := regenerated(old)) != old}


if __name__ == "__main__":
    for path, text in stale_pages().items():
        path.write_text(text, encoding="utf-8")
        print(f"rewrote {path.relative_to(MANUAL.parent)}")
