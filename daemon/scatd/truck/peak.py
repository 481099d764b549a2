"""Peaking up on the sphere: a beam is a parabola in decibels."""

import numpy as np

from scatd.truck.pointing import Direction
from scatd_protocol.errors import Refused

MAX_ROUNDS = 4
_STEP = 0.3  # of the beamwidth, which costs the echo 2 dB
_MAX_LEAP = 2.5  # steps
_CENTRED = 0.5  # steps: from this near, the fit can be trusted without another round
_CROSS = np.array([[-1, 0], [1, 0], [0, 0], [0, -1], [0, 1]])


def cross_around(centre: Direction, beamwidth_deg: float) -> list[Direction]:
    return [Direction(*each) for each in (centre + _CROSS * _steps(centre, beamwidth_deg)).tolist()]


def peak_of(
    centre: Direction, beamwidth_deg: float, seen: list[Direction], levels_db: list[float]
) -> tuple[Direction, bool]:
    """Where the echo peaks, and whether that is near enough to the centre to be final."""
    steps_deg = _steps(centre, beamwidth_deg)
    offsets = ((np.array(seen) - centre + 180) % 360 - 180) / steps_deg
    terms = np.column_stack([offsets, offsets**2, np.ones(len(seen))])
    slope, bend = np.linalg.lstsq(terms, levels_db)[0][:4].reshape(2, 2)
    expected_db = -80 * np.log10(2) * _STEP**2
    if not np.all((bend < expected_db / 3) & (bend > expected_db * 3)):
        raise Refused(
            "the echo does not rise and fall with the beam as a sphere's would",
            "Check that the sphere is on its mast, and its direction and range in the plan.",
        )
    shift = np.clip(-slope / (2 * bend), -_MAX_LEAP, _MAX_LEAP)
    return Direction(*(centre + shift * steps_deg).tolist()), bool(abs(shift).max() < _CENTRED)


def loss_db(aimed: Direction, peak: Direction, beamwidth_deg: float) -> float:
    """What an echo loses, both ways, to this error of aim."""
    offsets = ((np.subtract(aimed, peak) + 180) % 360 - 180) / _steps(peak, beamwidth_deg)
    return float(80 * np.log10(2) * _STEP**2 * np.sum(offsets**2))


def _steps(centre: Direction, beamwidth_deg: float) -> np.ndarray:
    return _STEP * beamwidth_deg / np.array([np.sin(np.radians(centre.incidence_deg)), 1])
