"""What can be known of an antenna's pattern: two cuts, or a scan of a sphere.

The antenna's frame is (up, right, boresight), seen from behind it. A field is given in Ludwig's
third basis, whose two vectors are up (v) and right (h) on the boresight. Time goes as exp(+jωt).
The phase of the distance from the aperture's centre, and the fall as 1/r, are taken out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_LEAST_LOBES = 10 ** (-40 / 10)  # of the beam's power
_MIRRORED = -0.5  # the lobes over a round antenna's; a rectangular horn's are near 0


@dataclass(frozen=True, eq=False)
class Cuts:
    """The v port's co-polar far field: one way, in volts, and 1 on the boresight.

    The antenna is taken to be round, so the h port has the same cuts a quarter turn on. Nothing
    lies beyond the last angle, and a cut that ends sooner than the others is 0 from there.
    Cuts that were measured without phase are real and never negative.
    """

    angle_deg: np.ndarray  # [A], off the boresight, rising from 0 to at most 90
    e_plane: np.ndarray  # [F, A]
    h_plane: np.ndarray  # [F, A]
    frequency_hz: np.ndarray | None = None  # [F], rising; if none is stated, F is 1


@dataclass(frozen=True, eq=False)
class Scanned:
    """One-way Jones matrices, which are the identity on the boresight at every frequency.

    Through a calibration made on the boresight, a sphere in each direction reads as its own echo
    times JᵀJ. The directions may lie anywhere, in any order, but must surround the boresight.
    """

    direction: np.ndarray  # [D, (up, right)]: those parts of the unit vector towards the sphere
    frequency_hz: np.ndarray  # [F], rising; a few across the band are enough
    jones: np.ndarray  # [F, D, the field's (v, h), the port (v, h)]
    range_m: float  # of the sphere

    @cached_property
    def looks_mirrored(self) -> bool:
        """Whether its cross-polar lobes are the opposite of those that its co-polar beams imply.

        A round antenna has (vv − hh)/2 = d·cos 2φ and vh = d·sin 2φ, with d = (E − H)/2. An axis
        that counts backwards, or the wrong sign of C, negates the second alone.
        """
        turn = np.exp(2j * np.arctan2(self.direction[:, 1], self.direction[:, 0]))
        (vv, vh), (_, hh) = np.moveaxis(self.jones, (2, 3), (0, 1))
        weight = abs(vv + hh) / 2
        weight /= np.sum(weight**2, axis=1, keepdims=True)
        implied = 2 * (weight * (vv - hh) / 2) @ turn.real
        found = 2 * (weight * vh) @ turn.imag
        power = np.mean(abs(implied) ** 2)
        agreement = np.mean(found * implied.conj()).real
        return bool(power > _LEAST_LOBES and agreement < _MIRRORED * power)
