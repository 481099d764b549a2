"""CSV: a row for each record, which a spreadsheet shows as it was meant."""

import codecs
import csv
import math
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from scatd_protocol.dataset import QUALITY, value_of, values_of
from scatd_protocol.fields import CHANNELS, FIELDS, Field, Values
from scatd_protocol.records import Record

# These go last, so that the first release's columns keep their places.
_ADDED = [
    *("site", "plot", "note", "amendments", "sweeps_screened"),
    *(field.name for field in QUALITY),
    *("method", "antenna_model", "pattern_id", "beamwidth_deg", "crosspol_floor_db"),
    *(f"sigma0_{channel}_systematic_db" for channel in CHANNELS),
    *("channel_coherence", "channel_phase_deg"),
    *("antenna_roll_deg", "slope_deg", "uphill_deg", "above_m", "below_m"),
]
# Of what varies with frequency, a row has the band's middle point.
_COLUMNS = sorted(
    (field for field in (*FIELDS, *QUALITY) if field.axes in ((), ("frequency",))),
    key=lambda field: _ADDED.index(field.name) if field.name in _ADDED else -1,
)
_USERS_TEXT = ("scan_name", "source", "site", "plot", "note")
# Where commas are decimal marks, a spreadsheet begins a new cell at a semicolon, even in quotes.
_FORMULA_WITHIN = re.compile(r'(?<=;)(?=[\s"]*[-=+@])')
# Words that a spreadsheet turns into a truth value or a date, such as TRUE, MAY-1 or SEPT2.
_NOT_TEXT = re.compile(
    r"(true|false)\s*|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\W*\d[\d\W]*", re.I
)


def write(records: Iterable[Record], path: Path) -> None:
    with rows_to(path) as add:
        for record in records:
            add(record)


@contextmanager
def rows_to(path: Path, *first_columns: str) -> Iterator[Callable[..., None]]:
    """Yields the function to call with each record, and its values for `first_columns`."""
    kinds: set[str] = set()
    is_ascii = True
    with tempfile.TemporaryFile(
        "w+", encoding="utf-8", errors="backslashreplace", newline="", dir=path.parent
    ) as spool:
        rows = csv.writer(spool)

        def add(record: Record, *first: object) -> None:
            nonlocal is_ascii
            values = values_of(record, 0)
            cells = [_cell(field, values) for field in _COLUMNS]
            kinds.add(record.topic)
            is_ascii = is_ascii and "".join(cells).isascii()
            rows.writerow([*first, iso_time(record.t_ns), *cells])

        rows.writerow([*first_columns, "time_utc", *(field.name for field in _COLUMNS)])
        yield add
        kept = [True] * (len(first_columns) + 1) + [bool(kinds & set(it.kinds)) for it in _COLUMNS]
        spool.seek(0)
        with path.open("w", encoding="utf-8", newline="") as file:
            if not is_ascii:  # without the mark, Excel assumes a local code page
                file.write(codecs.BOM_UTF8.decode())
            csv.writer(file).writerows(
                [cell for cell, keep in zip(row, kept, strict=True) if keep]
                for row in csv.reader(spool)
            )


def iso_time(t_ns: int) -> str:
    return f"{np.datetime64(int(t_ns) // 1000, 'us')}Z"


def _cell(field: Field, record: Values) -> str:
    value: Any = value_of(field, record)
    if value is None:
        return ""
    if field.axes:
        value = value[len(value) // 2]
    if field.dtype == "text":
        return _as_text(value, field.name in _USERS_TEXT)
    if field.dtype[0] == "i":
        return str(int(value))
    return (
        format(float(value), ".7g" if field.dtype == "f4" else ".13g")
        if math.isfinite(value)
        else ""
    )


def _as_text(text: str, is_users: bool) -> str:
    """An apostrophe keeps it from being taken for a formula, a number or a date."""
    text = _FORMULA_WITHIN.sub("'", re.sub(r"[\x00-\x1f]", " ", text))
    is_safe = not text or text[0].isalpha() or (text[0].isdigit() and not is_users)
    return text if is_safe and not _NOT_TEXT.fullmatch(text) else f"'{text}"
