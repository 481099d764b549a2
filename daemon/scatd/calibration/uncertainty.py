"""The noise of the captures, carried into C, the gains and each calibrated element.

Each independent source of noise gives a neighbour: the distortion that would have been solved had
that source been off by one standard error. The neighbours' effects add in quadrature. A standard
error here is the r.m.s. magnitude of a complex error, at one frequency.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scatd.calibration.distortion import Distortion
from scatd.calibration.state import Calibration, aligned, solved
from scatd.dsp.profile import squared


class Uncertainty:
    def __init__(self, calibration: Calibration, frequency_hz: np.ndarray) -> None:
        self._centre = calibration.distortion.at(frequency_hz)
        neighbours = calibration.neighbours or _neighbours(calibration)
        self._neighbours = [each.at(frequency_hz) for each in neighbours]
        distorting = np.linalg.inv(self._centre.correction)
        effects = [each.correction @ distorting - np.eye(4) for each in self._neighbours]
        self._effects = np.concatenate(effects, axis=1).astype(np.complex64)

    @property
    def crosstalk(self) -> np.ndarray:
        """The standard error of C, [F]."""
        return _quadrature([each.crosstalk - self._centre.crosstalk for each in self._neighbours])

    @property
    def gain(self) -> np.ndarray:
        """The relative standard error of the gains, [F, 2, 2]."""
        return _quadrature([each.gain / self._centre.gain - 1 for each in self._neighbours])

    def variance(self, s: np.ndarray) -> np.ndarray:
        """What the calibration adds to the variance of calibrated matrices [..., F, 2, 2]."""
        count = len(self._effects)
        errors = self._effects @ s.reshape(-1, count, 4).transpose(1, 2, 0)
        total = squared(errors).reshape(count, len(self._neighbours), 4, -1).sum(axis=1)
        return total.transpose(2, 0, 1).reshape(s.shape)


def _neighbours(calibration: Calibration) -> Iterator[Distortion]:
    reference, ratio = calibration.reference, calibration.cross_ratio
    evidence = [
        (replace(reference, matrix=reference.matrix + only * np.sqrt(reference.variance)), ratio)
        for only in np.eye(4).reshape(4, 2, 2)
    ]
    if ratio:
        evidence += [(reference, replace(ratio, value=ratio.value * np.exp(ratio.variance**0.5)))]
    for echo, cross_ratio in evidence:
        other = solved(echo, cross_ratio, calibration.technique, calibration.crosstalk is not None)
        yield aligned(other, calibration).distortion
    if calibration.skew:
        yield calibration.distortion.turned(1j * np.sqrt(calibration.skew.variance))


def _quadrature(errors: list[np.ndarray]) -> np.ndarray:
    return np.sqrt(squared(np.array(errors)).sum(axis=0))
