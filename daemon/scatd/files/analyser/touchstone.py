"""The text of a Touchstone file, version 1 or 2, as traces.

scikit-rf's reader takes option items by position, and keeps neither lines nor printed digits.
"""

import re
from decimal import Decimal
from itertools import product

from scatd.files.analyser.traces import (
    SAVE_AGAIN,
    Axis,
    Row,
    Trace,
    at,
    from_pairs,
    numbers,
    s_name,
    with_decimal_points,
)
from scatd.files.table import HERTZ
from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused

MAX_PORTS = 32
_ENOUGH_DIGITS = 4
_SAVE_S = "Save single-ended S-parameters."
_OPTIONS = {"unit": tuple(HERTZ), "format": ("ri", "ma", "db"), "parameter": tuple("syzhg")}
_KEYWORDS = {"version", "number of ports", "two-port data order", "number of frequencies"}
_KEYWORDS |= {"number of noise frequencies", "reference", "matrix format", "network data"}
_KEYWORDS |= {"noise data", "begin information", "end information", "end"}
_MIXED_MODE = re.compile(r"\bs(dd|dc|cd|cc)[12][12]\b")


def parse(text: str, ports: int | None) -> list[Trace]:
    """`text` is in lower case, and `ports` is what the file's name says."""
    options, keywords, rows = _sections(text)
    places = _places(keywords, ports)
    noise_may_follow = not keywords and ports == 2
    points = _points(with_decimal_points(rows), 1 + 2 * len(places), noise_may_follow)
    stated = keywords.get("number of frequencies")
    if stated is not None and stated.lstrip("0") != str(len(points)):
        raise Refused(
            f"[Number of Frequencies] is {brief(stated)}, but it has {len(points)}", SAVE_AGAIN
        )
    axis = Axis.of(points, HERTZ[options.get("unit", "ghz")])
    if not keywords and rows[-1].line > text.count("\n"):
        _require_whole_last_number(points)

    table, form = numbers(points).T, options.get("format", "ma")
    pairs = zip(places, table[1::2], table[2::2], strict=True)
    s = {place: from_pairs(a, b, form) for place, a, b in pairs}
    s = {(j, i): values for (i, j), values in s.items()} | s  # half a matrix is mirrored
    return [Trace(s_name(*place), axis, s[place]) for place in sorted(s)]


def _sections(text: str) -> tuple[dict[str, str], dict[str, str], list[Row]]:
    """The option line's items, version 2's keywords, and the lines of network data."""
    options: dict[str, str] | None = None
    keywords: dict[str, str] = {}
    rows, section = [], ""
    for line, whole in enumerate(text.split("\n"), 1):
        content, _, comment = whole.partition("!")
        content = content.strip()
        if _MIXED_MODE.search(comment) or content.startswith("[mixed-mode"):
            raise at(line, "it holds mixed-mode data", _SAVE_S)
        if not content or (section == "begin information" and content != "[end information]"):
            continue
        if section == "end":
            raise at(line, "there is more after [End]", "Keep one sweep in each file.")
        if content.startswith("["):
            name, _, value = content[1:].partition("]")
            section = " ".join(name.split())
            if section not in _KEYWORDS or section in keywords:
                raise at(line, f"the keyword {brief(section)} is unknown, or comes twice")
            keywords[section] = value.strip()
        elif content.startswith("#"):
            items = _options(line, content[1:])
            if options not in (None, items):
                raise at(line, "a second option line differs from the first")
            options = items
        elif options is None:
            raise at(
                line,
                f"{brief(content)} comes before any option line, such as # GHz S RI R 50",
                "Save it as Touchstone, in which comments begin with !.",
            )
        elif section in ("", "network data"):
            rows.append(Row(line, content.split()))
        elif section not in ("reference", "noise data"):
            raise at(line, "data come before [Network Data]")
    if options is None or not rows:
        raise Refused("it holds no data", SAVE_AGAIN)
    return options, keywords, rows


def _options(line: int, text: str) -> dict[str, str]:
    items: dict[str, str] = {}
    for word in re.sub(r"\br\s*\d[\d.,e+-]*", " ", text).split():
        kind = next((kind for kind, words in _OPTIONS.items() if word in words), None)
        if kind is None or items.setdefault(kind, word) != word:
            raise at(line, f"the option {brief(word)} is unknown, or contradicts another")
    if items.get("parameter", "s") != "s":
        raise at(line, f"it holds {items['parameter'].upper()}-parameters, not S", _SAVE_S)
    return items


def _places(keywords: dict[str, str], named_ports: int | None) -> list[tuple[int, int]]:
    """Where each pair of numbers in a point belongs: the ports received at and sent from."""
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
        raise Refused("it does not say how many ports it has", "End its name in .s2p or the like.")
    if ports not in map(str, range(1, MAX_PORTS + 1)):
        raise Refused(f"its number of ports is {brief(ports)}", f"Save 1 to {MAX_PORTS}.")
    by_rows = list(product(range(1, int(ports) + 1), range(1, int(ports) + 1)))
    match keywords.get("matrix format", "full"), order if ports == "2" else "12_21":
        case "lower", _:
            return [(i, j) for i, j in by_rows if j <= i]
        case "upper", _:
            return [(i, j) for i, j in by_rows if j >= i]
        case "full", "21_12":
            return [(j, i) for i, j in by_rows]
        case "full", "12_21":
            return by_rows
    raise Refused("[Two-Port Data Order] or [Matrix Format] is missing or unknown", SAVE_AGAIN)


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
            raise at(line, "the frequency falls, and what follows is not noise data")
        points.append(Row(line, list(words)))
    for line, words in points:
        if len(words) != width:
            cut = "it is cut off: " * (line == rows[-1].line and len(words) < width)
            raise at(line, f"{cut}a point has {len(words)} numbers, not {width}")
    return points


def _require_whole_last_number(points: list[Row]) -> None:
    """With no line end after it, only its likeness to its column shows that it is all there."""
    *column, last = (point.words[-1] for point in points)
    tails = {len(word.partition(".")[2]) for word in column}
    if len(tails) == 1 and tails != {0}:
        is_whole = len(last.partition(".")[2]) in tails
    else:  # a cut loses digits, which are harmless past the first few, or else the exponent
        digits = [len(Decimal(word).as_tuple().digits) for word in (*column, last)]
        is_whole = digits[-1] >= min(_ENOUGH_DIGITS, *digits[:-1])
        is_whole &= abs(float(last)) <= 2 * max(abs(float(word)) for word in column)
    if not is_whole:
        raise at(
            points[-1].line,
            "it may be cut off, as its last number has no line end after it",
            f"{SAVE_AGAIN} If the number is whole, add a line end.",
        )
