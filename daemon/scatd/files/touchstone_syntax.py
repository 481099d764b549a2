"""The text of a one- or two-port Touchstone file, version 1 or 2, as numbers.

scikit-rf's reader takes option items by position, and keeps neither lines nor printed digits.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scatd.text import plain_spaces
from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused

MIN_POINTS, MAX_POINTS = 32, 16384
MAX_LINES = 200_000
SAVE_AGAIN = "Copy the file again, or save it again from the analyser."
_SAVE_S = "Save single-ended S-parameters, as one two-port file or four one-port files."
_UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OPTIONS = {"unit": tuple(_UNITS_HZ), "format": ("ri", "ma", "db"), "parameter": tuple("syzhg")}
_KEYWORDS = {"version", "number of ports", "two-port data order", "number of frequencies"}
_KEYWORDS |= {"number of noise frequencies", "reference", "matrix format", "network data"}
_KEYWORDS |= {"noise data", "begin information", "end information", "end"}
_NUMBER = re.compile(r"[+-]?(\d{1,40}([.,]\d{0,60})?|[.,]\d{1,60})(e[+-]?\d{1,3})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MIXED_MODE = re.compile(r"\bs(dd|dc|cd|cc)[12][12]\b")


class Row(NamedTuple):
    line: int
    words: list[str]


@dataclass(frozen=True)
class Network:
    lines: list[int]  # where each point begins
    frequency_hz: NDArray[np.float64]
    last_digit_hz: NDArray[np.float64]  # what the last printed digit of each frequency is worth
    s: NDArray[np.complex128]  # [received at, sent from, point]; a column of zeros gives zeros


def parse(text: str, ports: int | None) -> Network:
    """`ports` is what the file's name says. Refusals name the line, but not the file."""
    options, keywords, rows = _sections(plain_spaces(text).lower())
    places = _places(keywords, ports)
    noise_may_follow = not keywords and len(places) > 1
    points = _points(_with_decimal_points(rows), 1 + 2 * len(places), noise_may_follow)
    stated = keywords.get("number of frequencies")
    if stated is not None and stated.lstrip("0") != str(len(points)):
        raise Refused(
            f"[Number of Frequencies] is {brief(stated)}, but it has {len(points)}", SAVE_AGAIN
        )
    if not MIN_POINTS <= len(points) <= MAX_POINTS:
        raise Refused(
            f"it has {len(points)} frequencies", f"Sweep {MIN_POINTS} to {MAX_POINTS} points."
        )
    if not keywords and rows[-1].line > text.count("\n"):
        _require_whole_last_number(points)

    table = np.array([point.words for point in points], float)
    unit_hz = _UNITS_HZ[options.get("unit", "ghz")]
    with np.errstate(all="ignore"):
        frequency_hz = table[:, 0] * unit_hz
        values = _complex(table[:, 1::2], table[:, 2::2], options.get("format", "ma"))
        usable = (np.abs(values) < 1e30).all(axis=1) & (np.abs(frequency_hz) < 1e30)
    if not usable.all():
        raise _at(points[int(usable.argmin())].line, "a number is too large")
    size = 1 if len(places) == 1 else 2
    s = np.zeros((size, size, len(points)), complex)
    for column, (i, j) in enumerate(places):
        s[i, j] = values[:, column]
    if len(places) == 3:
        s[1, 0] = s[0, 1]
    last_digit_hz = _last_digit([point.words[0] for point in points]) * unit_hz
    return Network([point.line for point in points], frequency_hz, last_digit_hz, s)


def _at(line: int, cause: str, remedy: str = SAVE_AGAIN) -> Refused:
    return Refused(f"line {line}: {cause}", remedy)


def _sections(text: str) -> tuple[dict[str, str], dict[str, str], list[Row]]:
    """The option line's items, version 2's keywords, and the lines of network data."""
    if text.count("\n") > MAX_LINES:
        raise Refused(f"it has more than {MAX_LINES:,} lines", f"Sweep {MAX_POINTS} or fewer.")
    options: dict[str, str] | None = None
    keywords: dict[str, str] = {}
    rows, section = [], ""
    for line, whole in enumerate(text.split("\n"), 1):
        content, _, comment = whole.partition("!")
        content = content.strip()
        if _MIXED_MODE.search(comment) or content.startswith("[mixed-mode"):
            raise _at(line, "it holds mixed-mode data", _SAVE_S)
        if not content or (section == "begin information" and content != "[end information]"):
            continue
        if section == "end":
            raise _at(line, "there is more after [End]", "Keep one sweep in each file.")
        if content.startswith("["):
            name, _, value = content[1:].partition("]")
            section = " ".join(name.split())
            if section not in _KEYWORDS or section in keywords:
                raise _at(line, f"the keyword {brief(section)} is unknown, or comes twice")
            keywords[section] = value.strip()
        elif content.startswith("#"):
            items = _options(line, content[1:])
            if options not in (None, items):
                raise _at(line, "a second option line differs from the first")
            options = items
        elif options is None:
            raise _at(
                line,
                f"{brief(content)} comes before any option line, such as # GHz S RI R 50",
                "Save it as Touchstone, in which comments begin with !.",
            )
        elif section in ("", "network data"):
            rows.append(Row(line, content.split(maxsplit=9)))
        elif section not in ("reference", "noise data"):
            raise _at(line, "data come before [Network Data]")
    if options is None or not rows:
        raise Refused("it holds no data", SAVE_AGAIN)
    return options, keywords, rows


def _options(line: int, text: str) -> dict[str, str]:
    items: dict[str, str] = {}
    for word in re.sub(r"\br\s*\d[\d.,e+-]*", " ", text).split():
        kind = next((kind for kind, words in _OPTIONS.items() if word in words), None)
        if kind is None or items.setdefault(kind, word) != word:
            raise _at(line, f"the option {brief(word)} is unknown, or contradicts another")
    if items.get("parameter", "s") != "s":
        raise _at(line, f"it holds {items['parameter'].upper()}-parameters, not S", _SAVE_S)
    return items


def _places(keywords: dict[str, str], named_ports: int | None) -> list[tuple[int, int]]:
    """Where each pair of numbers in a point belongs in the matrix."""
    ports, order = str(named_ports), "21_12"
    if keywords:
        if not keywords.get("version", "").startswith("2"):
            raise Refused("it has keywords, but no [Version] 2.0 or 2.1", SAVE_AGAIN)
        if "end" not in keywords:
            raise Refused("it is cut off: there is no [End]", SAVE_AGAIN)
        ports = keywords.get("number of ports", "missing")
        order = keywords.get("two-port data order", "")
        if named_ports is not None and ports != str(named_ports):
            raise Refused(f"[Number of Ports] is {brief(ports)}, unlike its ending", _SAVE_S)
    elif named_ports is None:
        raise Refused("it does not say how many ports it has", "End its name in .s1p or .s2p.")
    if ports == "1":
        return [(0, 0)]
    if ports != "2":
        raise Refused(f"its number of ports is {brief(ports)}", _SAVE_S)
    match keywords.get("matrix format", "full"), order:
        case "lower" | "upper", _:
            return [(0, 0), (0, 1), (1, 1)]
        case "full", "21_12":
            return [(0, 0), (1, 0), (0, 1), (1, 1)]
        case "full", "12_21":
            return [(0, 0), (0, 1), (1, 0), (1, 1)]
    raise Refused("[Two-Port Data Order] or [Matrix Format] is missing or unknown", SAVE_AGAIN)


def _with_decimal_points(rows: list[Row]) -> list[Row]:
    for line, words in rows:
        if len(words) > 9:
            raise _at(line, "it has more numbers than a point of two ports", _SAVE_S)
        for word in words:
            if not _NUMBER.fullmatch(word):
                remedy = "Use finite numbers with a decimal point, and only spaces between them."
                raise _at(line, f"{brief(word)} is not a number", f"{remedy} {SAVE_AGAIN}")
    commas = [(line, word) for line, words in rows for word in words if "," in word]
    if not commas:
        return rows
    has_points = any("." in word for row in rows for word in row.words)
    if has_points or all(_MAYBE_THOUSANDS.fullmatch(word) for _, word in commas):
        line, word = commas[0]
        cause = f"the comma in {brief(word)} may not be a decimal mark"
        raise _at(line, cause, "Save it with decimal points, and no thousands separators.")
    return [Row(line, [word.replace(",", ".") for word in words]) for line, words in rows]


def _points(rows: list[Row], width: int, noise_may_follow: bool) -> list[Row]:
    """A point begins on a new line, and may run over several."""
    points: list[Row] = []
    for index, (line, words) in enumerate(rows):
        if points and len(points[-1].words) < width:
            if len(points[-1].words) + len(words) > width:
                break
            points[-1].words.extend(words)
            continue
        falls = points and float(words[0]) <= float(points[-1].words[0])
        if noise_may_follow and falls and len(words) == 5:
            if all(len(row.words) == 5 for row in rows[index:]):
                break
            raise _at(line, "the frequency falls, and what follows is not noise data")
        points.append(Row(line, list(words)))
    for line, words in points:
        if len(words) != width:
            cut = "it is cut off: " * (line == rows[-1].line and len(words) < width)
            raise _at(line, f"{cut}a point has {len(words)} numbers, not {width}")
    return points


def _require_whole_last_number(points: list[Row]) -> None:
    """With no line end, only a column of fixed width shows that the last number is all there."""
    tails = {len(point.words[-1].partition(".")[2]) for point in points}
    if len(tails) > 1 or tails == {0}:
        raise _at(
            points[-1].line,
            "it may be cut off, as its last number has no line end after it",
            f"{SAVE_AGAIN} If the number is whole, add a line end.",
        )


def _complex(a: NDArray[np.float64], b: NDArray[np.float64], form: str) -> NDArray[np.complex128]:
    if form == "ri":
        return np.asarray(a + 1j * b, complex)
    # Analysers fill what they did not measure with zeros, even where that would mean 0 dB.
    measured = a.any(axis=0) | b.any(axis=0)
    magnitude = 10 ** (a / 20) if form == "db" else a
    return np.asarray(measured * magnitude * np.exp(1j * b * (math.pi / 180)), complex)


def _last_digit(words: list[str]) -> NDArray[np.float64]:
    """Writers keep so many decimals or so many digits, and some drop trailing zeros."""
    numbers = [Decimal(word) for word in words]
    digits = np.array([len(number.as_tuple().digits) for number in numbers])
    first = np.array([number.adjusted() for number in numbers]).clip(-100, 100)
    return np.asarray(10.0 ** (np.maximum((first - digits).min(), first - digits.max()) + 1))
