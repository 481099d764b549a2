"""A squinted horn whose true pattern is known, for the tests of beam scans."""

from dataclasses import replace
from functools import cache

import numpy as np

from scatd_hw.sim.antenna import Squinted
from scatd_hw.sim.aperture import Horn
from scatd_hw.sim.geometry import ludwig_basis
from scatd_hw.sim.instrument import Instrument
from support.rig import RANGE_M, SPHERE, target

# The beams lie apart along both axes, so a pattern that is mirrored either way does not fit.
HORN = Squinted(Horn(0.18, 0.6), v_deg=(-0.5, 0.3), h_deg=(0.5, -0.3))
RADAR = Instrument(samples=201, noise_dbsm=-65, antenna=HORN)


@cache
def _mie(frequency_hz):
    return target("sphere", **SPHERE).scattering(np.array(frequency_hz))


def sphere_echo(**changes):
    """Its series is summed only once."""
    return replace(target("sphere", **SPHERE), scattering=lambda hz: _mie((*hz,)), **changes)


def worst_error(scanned, antenna=HORN):
    """Of the products of J's elements, which are 1 on the boresight and have no common phase."""
    ahead = np.sqrt(1 - (scanned.direction**2).sum(axis=1))
    rays = np.vstack([[0, 0, 1], np.column_stack([scanned.direction, ahead])])
    errors = []
    for hertz, jones in zip(scanned.frequency_hz, scanned.jones, strict=True):
        truth = ludwig_basis(rays).mT @ antenna.field(RANGE_M * rays, hertz)
        truth = truth[1:] @ np.linalg.inv(truth[0])
        found, true = (np.einsum("dij,dkl->dijkl", it, it.conj()) for it in (jones, truth))
        errors.append(abs(found - true).max())
    return max(errors)
