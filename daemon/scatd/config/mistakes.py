"""Put a mistake in the configuration into words that say how to mend it."""

import re
import tomllib
from collections.abc import Iterable
from difflib import SequenceMatcher

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from scatd.config.keys import allowed, as_toml, choices, sections

_CLOSE = 0.7  # the likeness, from 0 to 1, of a name and a slip in typing it

_COMMA = "write numbers with a decimal point and no commas, as in 1.5 or 1500"
_UNIT = "write the number alone, in the unit that ends the key's name (9.5 GHz is 9.5e9)"
_CURLY = 'replace the curly quotes with straight ones (")'
# In a file read as Windows-1252: anything but ASCII and a word processor's quotes and dashes.
_FOREIGN = r"[^\x00-\x7f\u2013\u2014\u2018\u2019\u201c\u201d]"

# Tried in order against the line that TOML could not read, less its comment.
_SYNTAX_HINTS = (
    (r"^```", "remove this line, which was pasted along with the example"),
    (r"[\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb]", _CURLY),
    (r"\\", "a backslash starts an escape; write paths with forward slashes"),
    (r"=\s*[\u2212\u2013\u2014]|\de[\u2212\u2013]", "replace the dash with a plain minus sign (-)"),
    (r"=\s*[-+]?[\d.]*,\d", _COMMA),
    (r"=\s*[-+]?\d+([ ']\d{3})+", "write the number without separators"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "a decimal point needs a digit on each side, as in 0.5"),
    (r"=\s*[-+]?0\d+\s*$", "write the number without leading zeros"),
    (r"=\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*(?![eE][-+]?\d)[A-Za-z]+\s*$", _UNIT),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*$", "write true or false, in lower case"),
    (r"=\s*$", "give a value, or remove the line to use the default"),
    (r"^\s*(;|//)|\s(;|//)", "comments start with #"),
    (r"=\s*[A-Za-z/~][^\"']*$", 'put text in straight quotes (")'),
    (r"^\s*\w+\s*:", "write key = value"),
)

_EXPECTED = {
    "finite_number": "must be a finite number",
    "float": "must be a number",
    "int": "must be a whole number",
    "bool": "must be true or false",
    "string_pattern": "must be one short line of text",
    "string": "must be text in quotes",
    "path": "must be a path in quotes",
    "model": "must be a section, with its name in single square brackets",
}


def explain_syntax(error: tomllib.TOMLDecodeError, text: str, is_legacy: bool = False) -> str:
    lines = text.rstrip("\n").split("\n")
    reason, _, place = str(error).rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        reason = "this is given twice; keep one"
    elif is_legacy and re.search(_FOREIGN, line):
        reason = "the file is in a legacy encoding, such as Shift-JIS or GBK; save it as UTF-8"
    else:
        code = line.partition("#")[0]
        reason = next((hint for sign, hint in _SYNTAX_HINTS if re.search(sign, code)), reason)
    shown = "".join(char if char.isprintable() else " " for char in line[:120])
    return f"line {number}: {shown}: {reason}"


def explain(error: ErrorDetails, root: type[BaseModel]) -> str:
    """One of pydantic's findings about a mapping checked against `root`."""
    path = [str(part) for part in error["loc"]]
    kind, value = error["type"], error["input"]
    if not path:
        return _reason(error)
    section = path.pop(0) if len(path) > 1 and path[0] in sections(root) else None
    model = sections(root)[section] if section else root
    key = path[0]
    name = f"[{section}] {key}" if section else key

    if kind in ("extra_forbidden", "invalid_key"):
        if section is None and sections(root) and isinstance(value, dict):
            return f"[{key}] is not a section; the nearest is [{_nearest(key, sections(root))}]"
        return f"{name} {_misplaced(key, model, root)}"
    if key in sections(model):
        if kind == "missing":
            fields = sections(model)[key].model_fields
            needed = ", ".join(each for each in fields if fields[each].is_required())
            return f"[{key}] is missing; it must give {needed}"
        return f"[{key}] {_reason(error)}"

    field = model.model_fields[key]
    if kind == "missing":
        return f"{name} is missing. {field.description or ''}".rstrip()
    if kind == "literal_error" and choices(field):
        reason = f"must be one of {allowed(field)}"
        nearest = _nearest(str(value), choices(field))
        if _likeness(str(value), nearest) >= _CLOSE:
            reason += f"; the nearest is {as_toml(nearest)}"
    elif kind.startswith(("greater_than", "less_than")):
        reason = f"must be {allowed(field)}"
    else:
        reason = _reason(error)
    return f"{name} = {as_toml(value)[:120]}: {reason}"


def _reason(error: ErrorDetails) -> str:
    kind, value = error["type"], error["input"]
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if kind in ("float_parsing", "int_parsing"):
        if re.fullmatch(r"[-+\d.]*,[\d,.eE+-]+", str(value)):
            return _COMMA
        if re.fullmatch(r"[-+]?[\d.]+\s*[A-Za-z]+", str(value)):
            return _UNIT
    return next((text for start, text in _EXPECTED.items() if kind.startswith(start)), error["msg"])


def _misplaced(key: str, model: type[BaseModel], root: type[BaseModel]) -> str:
    """What an unknown key was meant to be: one of this section's, or another's."""
    elsewhere = {name: each.model_fields for name, each in sections(root).items()}
    homes = [f"[{name}]" for name, keys in elsewhere.items() if key in keys]
    if homes:
        return f"is in the wrong place; it belongs under {' or '.join(homes)}"
    if not model.model_fields:
        return "is not known; no keys are taken here"
    nearest = _nearest(key, model.model_fields)
    if _likeness(key, nearest) < _CLOSE or nearest in sections(model):
        for name, keys in elsewhere.items():
            if _likeness(key, other := _nearest(key, keys)) >= _CLOSE:
                return f"is not a known key; the nearest is {other}, under [{name}]"
    return f"is not a known key; the nearest is {nearest}"


def _nearest(word: str, candidates: Iterable[str]) -> str:
    return max(candidates, key=lambda candidate: _likeness(word, candidate))


def _likeness(word: str, candidate: str) -> float:
    return SequenceMatcher(None, word[:100].lower(), candidate).ratio()
