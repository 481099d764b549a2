"""Read a table of numbers, as spreadsheets, instruments and Windows save it."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatd.text import TextError, plain_spaces, read_text

MAX_BYTES = 2**20
MAX_LINES = 40_000
MAX_LINE_LENGTH = 2_000
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}

_SEPARATORS = "\t;,| "
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"))
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_UNIT = re.compile(r"(?i)[(\[]?(deg\w*|°|rad\w*|db\w{0,2}|[kmg]?hz|-)\.?[)\]]?")
_NAME_AND_UNIT = re.compile(r"[^\s(\[]+(?: *[(\[][^)\]]*[)\]])*")
_DAMAGED_NUMBER = re.compile(r"(?i)[<>~+-]*([\d.,#]|nan$|inf|n/a$)")
_REMARKS = {"remark", "remarks", "note", "notes", "comment", "comments", "description", "label"}
_SNIFFED_LINES = 200


class TableError(ValueError):
    """Why a table cannot be used, and on which line if one is to blame."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")


@dataclass(frozen=True, eq=False)
class Table:
    """Finite `values` [row, column], and each row's line in the file. `names` may be empty.

    `notes` is all the text that is not data: titles, comments and remarks.
    """

    names: list[str]
    values: np.ndarray
    lines: np.ndarray
    notes: str = ""

    def words(self, column: int) -> set[str]:
        return words(self.names[column]) if self.names else set()

    def hertz(self, column: int) -> float | None:
        """The unit of frequency that the column's name gives, in Hz."""
        return next((HERTZ[word] for word in self.words(column) if word in HERTZ), None)


def words(name: str) -> set[str]:
    """The words of a heading in lower case, also where they run together, as in EPlaneDB."""
    name = re.sub(r"(?i)plane|db|deg|phase|[kmg]?hz", r" \g<0>", name).lower()
    return set(re.findall(r"[^\W\d_]+|°", name))


def read_table(path: Path) -> Table:
    """Read two or more columns; raises TableError."""
    return parse_table(table_text(path, MAX_BYTES))


def table_text(path: Path, max_bytes: int) -> str:
    """Raises TableError."""
    try:
        if path.exists() and not path.is_file():  # a pipe would never end
            raise TableError("it is not an ordinary file")
        if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
            raise TableError("it is a workbook; save the sheet as CSV")
        return read_text(path, max_bytes).content
    except OSError as error:
        raise TableError(f"it cannot be read: {error.strerror}") from None
    except TextError as error:
        raise TableError(str(error)) from None


def parse_table(text: str) -> Table:
    lines = _lines(text)
    separator = _separator([line for line in lines.values() if not _is_comment(line)])
    rows = {at: _cells(line, separator) for at, line in lines.items() if not _is_comment(line)}
    rows = {at: cells for at, cells in rows.items() if any(cells)}
    leading = _leading_remarks(list(rows.values()))
    data = (at for at, cells in rows.items() if _begins_data(_without(cells, leading)))
    if (first := next(data, None)) is None:
        for at, cells in rows.items():
            if len(cells) > 1 and cells[0][:1].isdigit():
                _number(cells[0], at)
        raise TableError("it has no row of two or more numbers, parted by commas, ; or tabs")
    rows = {at: cells for at, cells in rows.items() if at >= first}
    margin = min(next(i for i, cell in enumerate(cells) if cell) for cells in rows.values())
    margin = 0 if leading else margin
    rows = {at: cells[margin:] for at, cells in rows.items()}
    above = {at: line for at, line in lines.items() if at < first}
    remarks = _remarks(list(rows.values()), [_cells(it, separator) for it in above.values()])
    remarks |= leading
    values = _values({at: _without(cells, remarks) for at, cells in rows.items()})
    notes = [line for at, line in lines.items() if at not in rows]
    notes += [cell for cells in rows.values() for at, cell in enumerate(cells) if at in remarks]
    names = _names(above, separator, values.shape[1], remarks)
    return Table(names, values, np.array(list(rows)), "\n".join(notes))


def _lines(text: str) -> dict[int, str]:
    """The lines that hold something, by number."""
    lines = text.split("\n")
    if len(lines) > MAX_LINES:
        raise TableError(f"it has more than {MAX_LINES:,} lines")
    kept = {}
    for at, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise TableError(f"it is longer than {MAX_LINE_LENGTH:,} characters", at)
        line = unicodedata.normalize("NFKC", plain_spaces(line)).translate(_DASHES)
        # The numbers show the separator, so Excel's hint is not needed.
        hint = re.match(r'\s*"?sep=', line, re.IGNORECASE)
        if not hint and line.strip("-=_ \t"):  # nor is a ruled line
            kept[at] = line
    return kept


def _is_comment(line: str) -> bool:
    # A spreadsheet's #N/A or #REF! is a damaged cell.
    return bool(re.match(r'[ "]*(?!#N/A|#[A-Z/0]+[!?])[#!%]', line))


def _separator(lines: list[str]) -> str:
    """The one that makes the most rows of numbers."""

    def score(separator: str) -> tuple[int, int]:
        rows = (filter(None, _cells(line, separator)) for line in sniffed)
        numeric = [[bool(_NUMBER.fullmatch(cell)) for cell in row] for row in rows]
        # Rows with words count too, as there may be a column of remarks.
        partly = [row for row in numeric if sum(row) > 1]
        return sum(map(all, partly)), len(partly)

    sniffed = lines[:: len(lines) // _SNIFFED_LINES + 1]
    return max(_SEPARATORS, key=score)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    split = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in split]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _begins_data(cells: list[str]) -> bool:
    # One number is enough, so that a damaged first row is reported and not taken for a title.
    return bool(_NUMBER.fullmatch(next(filter(None, cells), "")))


def _leading_remarks(rows: list[list[str]]) -> set[int]:
    """The first column, if it is headed as remarks and has no number."""
    firsts = [cells[0] for cells in rows if len(cells) > 2]
    is_named = any(cell.lower() in _REMARKS for cell in firsts)
    return {0} if is_named and not any(map(_NUMBER.fullmatch, firsts)) else set()


def _remarks(rows: list[list[str]], above: list[list[str]]) -> set[int]:
    """The columns that hold words. One that holds damaged numbers is left, to be reported."""
    headings = [
        [words(cell) for cell in cells if cell] for cells in above if sum(map(bool, cells)) > 2
    ]
    remarks = set()
    for at in range(2, max(map(len, rows + above))):
        cells = [row[at] for row in rows if at < len(row) and row[at]]
        heading = set().union(*(each[at] for each in headings if at < len(each)))
        if heading & _REMARKS:
            wordy = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < len(rows) / 2
        else:
            has_unit = any(map(_UNIT.fullmatch, heading))
            wordy = bool(cells) and not has_unit and not any(map(_DAMAGED_NUMBER.match, cells))
        if wordy:
            remarks.add(at)
    return remarks


def _without(cells: list[str], remarks: set[int]) -> list[str]:
    return [cell for at, cell in enumerate(cells) if at not in remarks]


def _values(rows: dict[int, list[str]]) -> np.ndarray:
    first, width = next((at, len(cells)) for at, cells in rows.items())
    marks: set[str] = set()
    values = []
    for at, cells in rows.items():
        values.append([_number(cell, at) for cell in cells])
        if len(cells) != width:
            raise TableError(
                f"it has {len(cells)} values, but line {first} has {width}; "
                "fill every cell, and write decimals with a point",
                at,
            )
        marks |= {mark for mark in ".," if mark in "".join(cells)}
        if len(marks) > 1:
            raise TableError("both points and commas are used in numbers; use only points", at)
    return np.array(values)


def _number(cell: str, line: int) -> float:
    if not cell:
        raise TableError("a cell is empty; fill it in or delete the row", line)
    if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
        raise TableError(f"{cell[:40]!r} is not a plain number; correct or remove it", line)
    return value


def _names(above: dict[int, str], separator: str, width: int, remarks: set[int]) -> list[str]:
    """The header among the lines above the numbers. It may be a comment, as NumPy writes it."""
    rows = {at: _headings(line, separator, width, remarks) for at, line in above.items()}
    plain = [at for at in rows if len(rows[at]) > 1 and not _is_comment(above[at])]
    fitting = [at for at in rows if len(rows[at]) == width]
    fitting = [at for at in fitting if at in plain] or fitting
    if plain and plain[-1] not in fitting:
        count = len(rows[plain[-1]])
        raise TableError(
            f"the header has {count} names for {width} columns of numbers; "
            "name each column, and write decimals with a point",
            plain[-1],
        )
    if not fitting:
        return []
    names = rows[fitting[-1]]
    if fitting[-1] in plain and any(map(_NUMBER.fullmatch, names)):
        raise TableError("it mixes words and numbers, so is neither header nor data", fitting[-1])
    if len(fitting) > 1 and all(_UNIT.fullmatch(name.split()[0]) for name in names):
        return [f"{name} {unit}" for name, unit in zip(rows[fitting[-2]], names, strict=True)]
    return names


def _headings(line: str, separator: str, width: int, remarks: set[int]) -> list[str]:
    line = line.lstrip("#!% ")
    # Names may hold spaces, and may have been typed above numbers that were pasted.
    splits = [_cells(line, each) for each in (separator, *_SEPARATORS.strip(" "))]
    splits.append(re.split(r" {2,}", line.strip(_SEPARATORS)))
    if separator == " ":
        splits.append(_NAME_AND_UNIT.findall(line))
    filled = [list(filter(None, cells)) for cells in splits]
    filled = [kept for cells in filled for kept in (cells, _without(cells, remarks))]
    return next((cells for cells in filled if len(cells) == width), filled[0])
