"""Faults as a user names them: `dead-receiver`, or `bursts:share=0.2,level_db=30`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, get_args, get_type_hints

from scatd_hw.sim.faults import FAULTS
from scatd_hw.sim.faults.base import Fault
from scatd_protocol.errors import Refused

_HELP = "`scatd scene --list-faults` shows them all."
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}


def changed(
    present: Mapping[str, Fault], begin: Sequence[str], mend: Sequence[str] = ()
) -> dict[str, Fault]:
    """The faults by name, once these are mended and those have begun."""
    for name in mend:
        if name != "all":
            _kind(name)
    kept = {} if "all" in mend else {name: it for name, it in present.items() if name not in mend}
    return kept | dict(map(_fault, begin))


def catalogue() -> Iterator[str]:
    """Each fault with its settings' defaults, and what it is."""
    for name, kind in FAULTS.items():
        defaults = ",".join(f"{it.name}={it.default}".lower() for it in fields(kind) if it.init)
        yield f"{name}:{defaults}"
        yield f"    {(kind.__doc__ or '').splitlines()[0]}"


def _kind(name: str) -> type[Fault]:
    if name not in FAULTS:
        raise Refused(f"there is no fault {name[:40]!r}", f"Choose from {', '.join(FAULTS)}.")
    return FAULTS[name]


def _fault(text: str) -> tuple[str, Fault]:
    name, _, settings = text.partition(":")
    kind = _kind(name)
    hints = get_type_hints(kind)
    types = {it.name: hints[it.name] for it in fields(kind) if it.init}
    given = {}
    try:
        for setting in filter(None, settings.split(",")):
            key, _, value = (part.strip() for part in setting.partition("="))
            if (key := key.replace("-", "_")) not in types:
                raise ValueError(f"it takes {', '.join(types)}, and not {key[:40]!r}")
            given[key] = _value(key, value, types[key])
        return name, kind(**given)
    except ValueError as error:
        raise Refused(f"the fault {name}: {error}", _HELP) from None


def _value(key: str, text: str, kind: Any) -> object:
    choices = {"true": True, "false": False} if kind is bool else {it: it for it in get_args(kind)}
    try:
        if choices:
            return choices[text]
        if math.isfinite(number := kind(text)):
            return number
    except (KeyError, ValueError, OverflowError):
        pass
    allowed = _KINDS.get(kind) or f"one of {', '.join(choices)}"
    raise ValueError(f"{key} must be {allowed}, not {text[:40]!r}")
