"""A CITIfile, as traces. Each of its packages declares its arrays, and then lists them in order:

CITIFILE A.01.01
VAR FREQ MAG 201
DATA S[2,1] RI
SEG_LIST_BEGIN, SEG start stop count, SEG_LIST_END; or VAR_LIST_BEGIN, each value, VAR_LIST_END
BEGIN, a pair for each point, END
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from scatd.files.analyser.traces import (
    SAVE_AGAIN,
    Axis,
    Row,
    Trace,
    at,
    from_pairs,
    numbers,
    require_points,
    trace_name,
    with_decimal_points,
)
from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused

_FORMS = {"ri": "ri", "magangle": "ma", "dbangle": "db"}
_ENDS = {"begin": "end", "var_list_begin": "var_list_end", "seg_list_begin": "seg_list_end"}
_ONE_SWEEP = "Save one linear sweep of frequency."


@dataclass
class _Package:
    line: int
    variables: list[Row] = field(default_factory=list)  # name, format, count
    arrays: list[Row] = field(default_factory=list)  # name, format
    values: list[list[Row]] = field(default_factory=list)  # of each variable
    data: list[list[Row]] = field(default_factory=list)  # of each array


def parse(text: str) -> list[Trace]:
    """`text` is in lower case."""
    traces = [trace for it in _packages(text) if it.arrays for trace in _traces(it)]
    if not traces:
        raise Refused("it has no CITIFILE line with DATA after it", SAVE_AGAIN)
    return traces


def _packages(text: str) -> list[_Package]:
    """The format has a reader pass over the keywords that it does not know."""
    split = (
        Row(line, it.replace(",", ", ").split()) for line, it in enumerate(text.split("\n"), 1)
    )
    rows = (row for row in split if row.words and row.words[0][0] not in "!#")
    packages: list[_Package] = []
    for line, (keyword, *words) in rows:
        if keyword == "citifile":
            packages.append(_Package(line))
        elif not packages:
            continue
        elif keyword == "var":
            packages[-1].variables.append(Row(line, words))
        elif keyword == "data":
            packages[-1].arrays.append(Row(line, ["".join(words[:-1]), "".join(words[-1:])]))
        elif keyword in _ENDS:
            lists = packages[-1].data if keyword == "begin" else packages[-1].values
            lists.append(_until(_ENDS[keyword], rows))
    return packages


def _until(end: str, rows: Iterator[Row]) -> list[Row]:
    listed: list[Row] = []
    for line, words in rows:
        if words[0] == end:
            return listed
        listed.append(Row(line, [word.rstrip(",") for word in words if word != ","]))
    raise Refused(f"it is cut off: there is no {end.upper()}", SAVE_AGAIN)


def _traces(package: _Package) -> Iterator[Trace]:
    axis = _axis(package)
    if len(package.data) != len(package.arrays):
        cause = f"it declares {len(package.arrays)} arrays, but has {len(package.data)}"
        raise at(package.line, cause)
    for (line, (name, form)), rows in zip(package.arrays, package.data, strict=True):
        if len(rows) != len(axis.lines):
            raise at(line, f"{brief(name)} has {len(rows)} points, not {len(axis.lines)}")
        values = None
        if form in _FORMS:
            a, b = _table(rows, 2).T
            values = from_pairs(a, b, _FORMS[form])
        yield Trace(trace_name(name), axis, values)


def _axis(package: _Package) -> Axis:
    swept = [index for index, (_, words) in enumerate(package.variables) if words[-1:] != ["1"]]
    if len(swept) != 1 or not "".join(package.variables[swept[0]].words).startswith("freq"):
        raise at(package.line, "its data are not against frequency alone", _ONE_SWEEP)
    if len(package.values) != len(package.variables) or not (rows := package.values[swept[0]]):
        raise at(package.line, "it does not list its frequencies", "Save data, not a memory.")
    if rows[0].words[:1] != ["seg"]:
        _table(rows, 1)
        return Axis.of(rows)
    if len(rows) > 1:
        raise at(rows[1].line, "the sweep has several segments", _ONE_SWEEP)
    start_hz, stop_hz, count = _table([Row(rows[0].line, rows[0].words[1:])], 3)[0]
    require_points(points := int(count))
    return Axis([rows[0].line] * points, np.linspace(start_hz, stop_hz, points), np.zeros(points))


def _table(rows: list[Row], width: int) -> np.ndarray:
    for line, words in rows:
        if len(words) != width:
            raise at(line, f"it has {len(words)} numbers, not {width}")
    return numbers(with_decimal_points(rows))
