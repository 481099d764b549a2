"""The CSV of Keysight's PNA family, as traces. Each of the analyser's channels is a table:

BEGIN CH1_DATA
Freq(Hz),S21(REAL),S21(IMAG),"A,1"(DB),"A,1"(DEG),S11 Log Mag(dB),S11 Phase(°)
...
END
"""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scatd.files.analyser.traces import (
    SAVE_AGAIN,
    Axis,
    Row,
    Trace,
    at,
    from_pairs,
    numbers,
    trace_name,
    with_decimal_points,
)
from scatd.files.table import HERTZ
from scatd_protocol.codec import brief
from scatd_protocol.errors import Refused

_FREQUENCY = re.compile(r'[\s",;]*freq\w*\s*\(([kmg]?hz)\)"?\s*?([,;\t|])')
_HEADING = re.compile(r"(.+?)\s*(log mag|lin mag|(?:unwrapped )?phase|real|imag\w*)?\s*\((.*)\)")
_PARTS = {
    "real": r" real|real u",
    "imag": r" imag|imag\w* u",
    "db": r"(log mag)? db",
    "mag": r" mag|lin mag u",
    "deg": r" deg|.*phase (?!rad).*",  # the degree sign comes in several encodings
}
_FORMS = {"ri": ("real", "imag"), "db": ("db", "deg"), "ma": ("mag", "deg")}
_MAX_LINE_LENGTH = 100_000


def parse(text: str) -> list[Trace]:
    """`text` is in lower case."""
    traces = [trace for table in _tables(text) for trace in _traces(table)]
    if not traces:
        raise Refused("it holds no data between BEGIN and END", SAVE_AGAIN)
    return traces


def _tables(text: str) -> Iterator[dict[int, str]]:
    table: dict[int, str] | None = None
    for line, whole in enumerate(text.split("\n"), 1):
        bare = whole.strip(' \t,;|"')  # a spreadsheet pads short rows
        if len(whole) > _MAX_LINE_LENGTH:
            raise at(line, f"it is longer than {_MAX_LINE_LENGTH:,} characters")
        if table is None:
            table = {} if re.match(r"begin\b", bare) else None
        elif re.match(r"end\b", bare):
            yield from filter(None, [table])
            table = None
        elif bare and not bare.startswith("!"):
            table[line] = whole
    if table is not None:
        raise Refused("it is cut off: there is no END", SAVE_AGAIN)


def _traces(table: dict[int, str]) -> Iterator[Trace]:
    first = next(iter(table))
    if not (found := _FREQUENCY.match(table[first])):
        raise at(
            first,
            f"{brief(table[first])} is not a header that begins with Freq(Hz)",
            "Save a frequency sweep, as real and imaginary, or as Touchstone.",
        )
    (_, headings), *rows = (Row(line, _cells(text, found[2])) for line, text in table.items())
    for line, words in rows:
        if len(words) != len(headings):
            raise at(line, f"it has {len(words)} values for {len(headings)} columns")
    rows = with_decimal_points(rows)
    axis = Axis.of(rows, HERTZ[found[1]])
    columns: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for heading, values in zip(headings[1:], numbers(rows).T[1:], strict=True):
        name, part = _meaning(heading)
        columns[name][part].append(values)
    for name, parts in columns.items():
        whole = [
            Trace(name, axis, from_pairs(*pair, form))
            for form, (one, other) in _FORMS.items()
            for pair in zip(parts[one], parts[other], strict=False)
        ]
        yield from whole or [Trace(name, axis, None)]


def _cells(line: str, separator: str) -> list[str]:
    bare = line.strip(f" {separator}")
    return [cell.strip() for cell in next(csv.reader([bare], delimiter=separator))]


def _meaning(heading: str) -> tuple[str, str]:
    """A column's trace, and which part of it the column is."""
    if not (found := _HEADING.fullmatch(heading[:200])):
        return trace_name(heading), ""
    kind = f"{found[2] or ''} {found[3]}"
    parts = (part for part, pattern in _PARTS.items() if re.fullmatch(pattern, kind))
    return trace_name(found[1]), next(parts, "")
