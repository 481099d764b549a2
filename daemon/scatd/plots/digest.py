"""What the figures need of any number of records, in bounded memory."""

from collections import Counter
from dataclasses import dataclass, field
from random import Random

import numpy as np

from scatd_protocol import Record
from scatd_protocol.dataset import value_of, values_of
from scatd_protocol.fields import FIELDS, KINDS

MAX_POINTS = 1000
_DRAWN = ("t_ns", "flagged", "incidence_deg", "sigma0_", "rcs_")
_FIELDS = [each for each in FIELDS if each.name.startswith(_DRAWN)]


@dataclass
class Series:
    """A sample of the records of one kind, the last one whole, and the flags of them all.

    The sample is random, since every nth record could be the same angle of a repeated scan.
    """

    count: int = 0
    amended: int = 0
    last: Record | None = None
    flags: Counter[str] = field(default_factory=Counter)
    rows: list[dict[str, float | None]] = field(default_factory=list)
    _random: Random = field(default_factory=lambda: Random(0))

    def add(self, record: Record) -> None:
        place = self.count if self.count < MAX_POINTS else self._random.randrange(self.count + 1)
        if place < MAX_POINTS:
            values = values_of(record, self.count)
            self.rows[place : place + 1] = [{it.name: value_of(it, values) for it in _FIELDS}]
        self.count += 1
        self.amended += bool(record.fields.get("amendments"))
        self.last = record
        self.flags.update(record.fields["flags"])

    def __getitem__(self, name: str) -> np.ndarray:
        """An exported field of the records kept; NaN where it is missing."""
        return np.array([row[name] for row in self.rows], float)


class Digest:
    def __init__(self) -> None:
        self.series = {kind: Series() for kind in KINDS}

    @property
    def count(self) -> int:
        return sum(each.count for each in self.series.values())

    def add(self, record: Record) -> None:
        self.series[record.topic].add(record)
