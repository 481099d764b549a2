"""Where the ground's echo should be, and whether it is there."""

from dataclasses import dataclass

import numpy as np

from scatd.terrain.illumination import Footprint

_NEAR_SHARE, _FAR_SHARE = 0.001, 0.99  # of the illumination; what is left out is allowed for
_MARGIN = 0.03  # of the range, so that a small error in height does not cut the echo
_MARGIN_CELLS = 3  # the window's main lobe
MAX_RANGE_ERROR = 0.02  # moves σ⁰ by 0.17 dB
MAX_STRAY_SHARE = 0.2


@dataclass(frozen=True)
class Placement:
    """A footprint, with the layers above and below the ground that belong to the scene."""

    footprint: Footprint
    above_m: float
    below_m: float

    def gate_m(self, cell_m: float) -> tuple[float, float]:
        nearer, farther = self.stretch
        near_m = self.footprint.range_holding(_NEAR_SHARE) * (nearer - _MARGIN)
        far_m = self.footprint.range_holding(_FAR_SHARE) * (farther + _MARGIN)
        return max(near_m - _MARGIN_CELLS * cell_m, 0), far_m + _MARGIN_CELLS * cell_m

    def is_shifted(
        self, range_m: np.ndarray, expected: np.ndarray, echo_m: float, samples: float
    ) -> bool:
        """Whether the echo's centre is farther from the expected one than terrain can move it.

        A σ⁰ that falls with incidence moves it by a part of the echo's spread, and so does speckle.
        """
        centre_m = centre_of(range_m, expected)
        spread_m = np.sqrt(centre_of((range_m - centre_m) ** 2, expected))
        slack_m = MAX_RANGE_ERROR * centre_m + spread_m * (0.5 + 3 / np.sqrt(samples))
        nearer, farther = self.stretch
        return not centre_m * nearer - slack_m <= echo_m <= centre_m * farther + slack_m

    @property
    def stretch(self) -> tuple[float, float]:
        height_m = self.footprint.view.height_m
        return 1 - self.above_m / height_m, 1 + self.below_m / height_m


def centre_of(range_m: np.ndarray, power: np.ndarray) -> float:
    return float(range_m @ power / power.sum())


def has_stray_echo(
    range_m: np.ndarray, echo: np.ndarray, noise: float, gate_m: tuple[float, float]
) -> bool:
    """Whether much of a profile's echo lies outside the gate, within a factor of 3 in range."""
    near_m, far_m = gate_m
    power = np.where(echo > 4 * noise, echo - noise, 0)
    power = power * np.minimum(range_m / max(near_m, 1e-3), 1) ** 2  # nearer ground is brighter
    around = power[(range_m > near_m / 3) & (range_m < 3 * far_m)].sum()
    inside = power[(range_m >= near_m) & (range_m <= far_m)].sum()
    return bool(around - inside > MAX_STRAY_SHARE * around + 20 * noise)
