"""A target's matrices by each technique, beside theory and the paper's limits."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scatd.calibration.accuracy import Accuracy

PAPER = Accuracy(magnitude_db=0.4, phase_deg=5.0, isolation_db=50.0)


@dataclass(frozen=True)
class Comparison:
    """One target. `s` holds each technique's matrices, [F, 2, 2] like `theory`."""

    label: str
    frequency_hz: np.ndarray
    theory: np.ndarray
    uncalibrated_dbsm: np.ndarray
    s: dict[str, np.ndarray]


def worst_of(comparisons: Iterable[Comparison], technique: str) -> Accuracy:
    return Accuracy.worst(Accuracy.of(each.s[technique], each.theory) for each in comparisons)


def phase_deg(s: np.ndarray) -> np.ndarray:
    """The band mean relative to vv, [2, 2]."""
    return np.angle((s * s[:, :1, :1].conj()).mean(axis=0), deg=True)
