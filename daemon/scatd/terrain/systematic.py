"""The errors of σ⁰ that no averaging removes: from the calibration, the geometry and the beam."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scatd.antenna.beam import Beam
from scatd.calibration.state import Calibration
from scatd.calibration.uncertainty import Uncertainty
from scatd.terrain.inversion import inverse
from scatd.terrain.ports import COPOL, CROSS, mapped, powers
from scatd.terrain.sigma0 import Backscatter
from scatd.terrain.view import View
from scatd.terrain.window import Window

_LEAK_DOUBT = 0.1  # of what is subtracted: a real σ⁰ is not constant across the beam
_COPOL_ONLY = np.outer([1, 0, 0, 1], [1, 0, 0, 1])
_IS_CROSS = np.array([0, 1, 1, 0])


@dataclass(frozen=True)
class Tolerances:
    height_m: float
    incidence_deg: float
    beamwidth: float  # relative


@dataclass(frozen=True)
class Systematic:
    """Linear, in units of σ⁰."""

    error: np.ndarray  # [4]
    floor: float  # of vh and hv
    known_floor: float  # without any lobes that are only feared


def sensitivities(
    forward: Callable[[Beam, View], np.ndarray], beam: Beam, view: View, tolerances: Tolerances
) -> list[np.ndarray]:
    """For each tolerance, the map from the ground's covariance to the error in reading it."""
    towards_nadir = -1 if view.incidence_deg > tolerances.incidence_deg else 1
    tipped_deg = view.incidence_deg + towards_nadir * tolerances.incidence_deg
    truths = [
        (beam, replace(view, height_m=view.height_m + tolerances.height_m)),
        (beam, replace(view, incidence_deg=tipped_deg)),
        (replace(beam, widening=1 + tolerances.beamwidth), view),
    ]
    backward = inverse(forward(beam, view))
    return [backward @ forward(*truth) - np.eye(16) for truth in truths]


class Budget:
    """Of one band."""

    def __init__(
        self, beam: Beam, calibration: Calibration, window: Window, sensitivities: list[np.ndarray]
    ) -> None:
        self._beam, self._sensitivities = beam, sensitivities
        errors, shares = Uncertainty(calibration, window.coarse_hz), window.coarse_shares
        # Half of a complex error's power is in the amplitude, and σ⁰ goes as its square.
        self._gain_error = np.sqrt(2 * shares @ errors.gain.reshape(-1, 4) ** 2)
        self._crosstalk = float(shares @ errors.crosstalk**2) + _left_in(calibration)

    def __call__(self, result: Backscatter) -> Systematic:
        covariance, copol = result.covariance, result.covariance * _COPOL_ONLY
        lobes = self._beam.unmodelled_crosspol * max(result.sigma0[COPOL].mean(), 0)
        leaks = np.hypot(self._crosstalk * abs(copol.sum()), _LEAK_DOUBT * result.leak[CROSS].max())
        known = np.hypot(leaks, self._tolerated(copol)[CROSS].max())
        parts = [
            self._tolerated(covariance),
            self._gain_error * result.sigma0,
            _IS_CROSS * (leaks + lobes),
        ]
        floor = float(known + lobes)
        return Systematic(
            np.linalg.norm(parts, axis=0), floor, floor if self._beam.lobes_known else float(known)
        )

    def _tolerated(self, covariance: np.ndarray) -> np.ndarray:
        errors = [powers(mapped(each, covariance)) for each in self._sensitivities]
        return np.linalg.norm(errors, axis=0)


def _left_in(calibration: Calibration) -> float:
    """|C|², if the technique takes C as zero. A sphere's cross-polarized echo is 2C."""
    if calibration.technique != "iact":
        return 0.0
    vv, vh, hv, hh = abs(calibration.reference.matrix).reshape(-1, 4).T
    return float(np.mean(vh * hv / (vv * hh)) / 4)
