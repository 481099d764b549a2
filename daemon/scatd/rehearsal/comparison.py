"""Measured matrices against theory, by the paper's three figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from scatd.dsp.profile import decibels

_NULL = 1e-6  # an element this far below the largest is zero in theory


@dataclass(frozen=True)
class Accuracy:
    magnitude_db: float  # the worst of any element that theory does not put at zero
    phase_deg: float  # likewise, with phases taken relative to vv
    isolation_db: float  # the strongest element over the strongest that should be zero; band means

    @classmethod
    def of(cls, s: np.ndarray, theory: np.ndarray) -> Self:
        """Both are [F, 2, 2]."""
        present = is_present(theory)
        ratio = s[:, present] / theory[:, present]
        level_dbsm = rcs_dbsm(s)
        return cls(
            float(abs(decibels(abs(ratio) ** 2)).max()),
            float(abs(np.angle(ratio * ratio[:, :1].conj(), deg=True)).max()),
            float(level_dbsm.max() - level_dbsm[~present].max(initial=-np.inf)),
        )

    @classmethod
    def worst(cls, many: Iterable[Self]) -> Self:
        figures = np.array([(a.magnitude_db, a.phase_deg, a.isolation_db) for a in many])
        return cls(figures[:, 0].max(), figures[:, 1].max(), figures[:, 2].min())

    def meets(self, limits: Self) -> bool:
        return bool(
            self.magnitude_db <= limits.magnitude_db
            and self.phase_deg <= limits.phase_deg
            and self.isolation_db >= limits.isolation_db
        )


PAPER = Accuracy(magnitude_db=0.4, phase_deg=5.0, isolation_db=50.0)


@dataclass(frozen=True)
class Comparison:
    """One target. `s` holds each technique's matrices, on the frequencies of `theory`."""

    label: str
    theory: np.ndarray
    uncalibrated_dbsm: np.ndarray
    s: dict[str, np.ndarray]


def worst_of(comparisons: Iterable[Comparison], technique: str) -> Accuracy:
    return Accuracy.worst(Accuracy.of(each.s[technique], each.theory) for each in comparisons)


def is_present(theory: np.ndarray) -> np.ndarray:
    """Which elements, [2, 2], are not zero."""
    size = abs(theory).max(axis=0)
    return size > _NULL * size.max()


def rcs_dbsm(s: np.ndarray) -> np.ndarray:
    """The band mean, [2, 2]."""
    return decibels(4 * np.pi * (abs(s) ** 2).mean(axis=0))


def phase_deg(s: np.ndarray) -> np.ndarray:
    """The band mean relative to vv, [2, 2]."""
    return np.angle((s * s[:, :1, :1].conj()).mean(axis=0), deg=True)
