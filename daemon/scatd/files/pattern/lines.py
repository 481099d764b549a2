"""The lines of a file that a program wrote, and its long blocks of numbers."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from scatd.files.table import TableError

MAX_LINES = 400_000


@dataclass(frozen=True, eq=False)
class Lines:
    """Those that are not blank, each with its number in the file."""

    text: list[str]
    at: np.ndarray

    @classmethod
    def of(cls, text: str) -> Self:
        if text.count("\n") > MAX_LINES:
            raise TableError(f"it has more than {MAX_LINES:,} lines")
        lines = text.split("\n")
        filled = [bool(line.strip()) for line in lines]
        return cls(list(compress(lines, filled)), np.flatnonzero(filled) + 1)

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, span: slice) -> "Lines":
        return Lines(self.text[span], self.at[span])

    def block(self, start: int, rows: int, width: int) -> np.ndarray:
        """[rows, width], where the file has said how many rows follow."""
        if start + rows > len(self):
            raise TableError(
                f"it is cut short: {rows} rows should follow, and only {len(self) - start} do",
                self.at[start - 1],
            )
        return self[start : start + rows].numbers(width)

    def numbers(self, width: int) -> np.ndarray:
        """[line, width], all finite."""
        if not self.text:
            raise TableError("it is cut short: it has a header, but no numbers")
        if (values := _parsed(self.text, width)) is not None:
            return values
        suspects = self
        while (half := len(suspects) // 2) > 0:
            is_good = _parsed(suspects.text[:half], width) is not None
            suspects = suspects[half:] if is_good else suspects[:half]
        found = " ".join(suspects.text[0].split())[:60]
        raise TableError(f"{found!r} is not {width} plain numbers", suspects.at[0])


def _parsed(lines: list[str], width: int) -> np.ndarray | None:
    try:
        # A generator lets other threads run meanwhile.
        values = np.loadtxt((line for line in lines), ndmin=2, comments=None)
    except ValueError:
        return None
    return values if values.shape[1] == width and (abs(values) < 1e100).all() else None
