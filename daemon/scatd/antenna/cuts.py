"""The principal cuts of any beam."""

import numpy as np

from scatd.antenna.beam import Beam
from scatd.dsp.profile import decibels, squared

_FAR_M = 1e9


def cuts_db(beam: Beam, angle_rad: np.ndarray, frequency_hz: float) -> np.ndarray:
    """The v port's one-way, co-polar power [(E, H), angle] in the far field, at signed angles."""
    sin, cos = np.sin(angle_rad), np.cos(angle_rad)
    rays = np.concatenate([np.stack(ray, -1) for ray in ((sin, 0 * sin, cos), (0 * sin, sin, cos))])
    jones, _ = beam.jones(_FAR_M * rays, frequency_hz)
    return decibels(squared(jones[:, 0, 0])).reshape(2, -1)
