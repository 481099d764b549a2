"""Measured matrices against theory, by the paper's three figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from scatd.dsp.profile import decibels

_WEAK = 0.1  # an element this far below the largest is judged by isolation


@dataclass(frozen=True)
class Accuracy:
    magnitude_db: float  # the worst of any strong element, at any frequency
    phase_deg: float  # likewise, with phases taken relative to the first strong element
    isolation_db: float  # the strongest element over the worst error of a weak one; band means

    @classmethod
    def of(cls, s: np.ndarray, theory: np.ndarray) -> Self:
        """Both are [F, 2, 2]."""
        strong = is_strong(theory)
        ratio = s[:, strong] / theory[:, strong]
        error = (s - theory * ratio[:, :1, None])[:, ~strong]
        leak_dbsm = rcs_dbsm(error).max(initial=-np.inf)
        return cls(
            float(abs(decibels(abs(ratio) ** 2)).max()),
            float(abs(np.angle(ratio * ratio[:, :1].conj(), deg=True)).max()),
            float(rcs_dbsm(s).max() - leak_dbsm),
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


def is_strong(theory: np.ndarray) -> np.ndarray:
    """[2, 2]"""
    size = abs(theory)
    return (size > _WEAK * size.max(axis=(1, 2), keepdims=True)).all(axis=0)


def rcs_dbsm(s: np.ndarray) -> np.ndarray:
    """The band mean."""
    return decibels(4 * np.pi * (abs(s) ** 2).mean(axis=0))
