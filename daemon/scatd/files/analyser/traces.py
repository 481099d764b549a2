"""What every analyser's format comes down to: named traces against frequency."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused

MIN_POINTS, MAX_POINTS = 32, 16384
SAVE_AGAIN = "Copy the file again, or save it again from the analyser."
_NUMBER = re.compile(r"[+-]?(\d{1,40}([.,]\d{0,60})?|[.,]\d{1,60})(e[+-]?\d{1,3})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_S_PARAMETER = re.compile(r"S(?:(\d)(\d)|[\[(]?(\d{1,3})[,_](\d{1,3})[\])]?)", re.ASCII)


class Row(NamedTuple):
    line: int
    words: list[str]


@dataclass(frozen=True)
class Axis:
    lines: list[int]  # where each point is written
    frequency_hz: NDArray[np.float64]
    last_digit_hz: NDArray[np.float64]  # what the last printed digit of each frequency is worth

    @classmethod
    def of(cls, points: list[Row], unit_hz: float = 1.0) -> "Axis":
        """From the first word of each point."""
        require_points(len(points))
        firsts = with_decimal_points([Row(line, words[:1]) for line, words in points])
        last_digit = _last_digit([words[0] for _, words in firsts])
        lines = [point.line for point in points]
        return cls(lines, numbers(firsts)[:, 0] * unit_hz, last_digit * unit_hz)


@dataclass(frozen=True)
class Trace:
    name: str
    axis: Axis
    values: NDArray[np.complex128] | None  # None if it was saved without its phase


def by_name(traces: Sequence[Trace]) -> dict[str, Trace]:
    """Traces that share a name become S21#1, S21#2 and so on, so that none is taken by chance."""
    totals, seen = Counter(trace.name for trace in traces), Counter[str]()
    named = {}
    for trace in traces:
        seen[trace.name] += 1
        named[trace.name + f"#{seen[trace.name]}" * (totals[trace.name] > 1)] = trace
    return named


def s_name(received: int, sent: int) -> str:
    return f"S{received}{'_' * (max(received, sent) > 9)}{sent}"


def ports_of(name: str) -> tuple[int, ...]:
    """Of an S-parameter, however it is spelt; none for another trace."""
    found = _S_PARAMETER.fullmatch(name)
    return tuple(int(port) for port in found.groups() if port) if found else ()


def trace_name(text: str) -> str:
    """One spelling for s21, S[2,1] and S2_1."""
    name = "".join(text.upper().replace('"', "").split())
    return s_name(*ports) if (ports := ports_of(name)) else name


def at(line: int, cause: str, remedy: str = SAVE_AGAIN) -> Refused:
    return Refused(f"line {line}: {cause}", remedy)


def require_points(count: int) -> None:
    if not MIN_POINTS <= count <= MAX_POINTS:
        raise Refused(f"it has {count} frequencies", f"Sweep {MIN_POINTS} to {MAX_POINTS} points.")


def with_decimal_points(rows: list[Row]) -> list[Row]:
    """Refuses any word that is not a number."""
    for line, words in rows:
        for word in words:
            if not _NUMBER.fullmatch(word):
                remedy = "Use finite numbers with a decimal point."
                raise at(line, f"{brief(word)} is not a number", f"{remedy} {SAVE_AGAIN}")
    commas = [(line, word) for line, words in rows for word in words if "," in word]
    if not commas:
        return rows
    has_points = any("." in word for row in rows for word in row.words)
    if has_points or all(_MAYBE_THOUSANDS.fullmatch(word) for _, word in commas):
        line, word = commas[0]
        cause = f"the comma in {brief(word)} may not be a decimal mark"
        raise at(line, cause, "Save it with decimal points, and no thousands separators.")
    return [Row(line, [word.replace(",", ".") for word in words]) for line, words in rows]


def numbers(rows: list[Row]) -> NDArray[np.float64]:
    table = np.array([row.words for row in rows], float)
    if not (usable := (np.abs(table) < 1e20).all(axis=1)).all():
        raise at(rows[int(usable.argmin())].line, "a number is too large")
    return table


def from_pairs(a: NDArray[np.float64], b: NDArray[np.float64], form: str) -> NDArray[np.complex128]:
    """`form` is ri, ma or db. Angles are in degrees."""
    if form == "ri":
        return np.asarray(a + 1j * b, complex)
    if form == "db" and a.max() > 400:
        raise Refused(f"a level of {a.max():g} dB is too large", SAVE_AGAIN)
    # Analysers fill what they did not measure with zeros, even where that would mean 0 dB.
    measured = a.any() or b.any()
    magnitude = 10 ** (a / 20) if form == "db" else a
    return np.asarray(measured * magnitude * np.exp(1j * b * (math.pi / 180)), complex)


def _last_digit(words: list[str]) -> NDArray[np.float64]:
    """Writers keep so many decimals or so many digits, and some drop trailing zeros."""
    printed = [Decimal(word) for word in words]
    digits = np.array([len(number.as_tuple().digits) for number in printed])
    first = np.array([number.adjusted() for number in printed]).clip(-100, 100)
    return np.asarray(10.0 ** (np.maximum((first - digits).min(), first - digits.max()) + 1))
