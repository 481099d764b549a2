from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from scatd_hw.sim.instrument import Echo, Instrument
from scatd_hw.sim.site import Site

RADAR = Instrument(
    samples=101, datatype="cf32_le", noise_dbsm=-200, isolation_db=200, h_plane_deg=12
)
SPHERE = Echo(lambda hz: np.broadcast_to(0.1 * np.eye(2), (len(hz), 2, 2)), 10.0)


class Field:
    def __init__(self, **more):
        self.look, self.asked_deg = lambda: (0, 40), []
        self.site = Site(RADAR, lambda: self.look(), 3.0, self.sigma0_db, **more)
        self.rng = np.random.default_rng(0)

    def sigma0_db(self, incidence_deg):
        self.asked_deg.append(incidence_deg)
        return -10, -12, -22

    def sweep(self, *direction):
        if direction:
            self.look = lambda: direction
        return self.site.sweeps(1, self.rng)[0].view(np.complex64)


def change(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


def test_speckle_is_still_at_rest_and_new_at_each_visit():
    field = Field()
    first = field.sweep(0, 40)
    assert change(field.sweep(), first) < 1e-4
    field.site.instrument = replace(RADAR, drift=2)
    assert change(field.sweep(), 2 * first) < 1e-4
    field.site.instrument = RADAR
    steps = count(1)
    field.look = lambda: (next(steps), 60)
    assert change(field.sweep(), first) < 1e-4  # in motion
    assert change(field.sweep(0, 40), first) > 0.5
    assert change(field.sweep(0, 81), first) == pytest.approx(1, abs=1e-4)  # the sky
    assert set(field.asked_deg) == {40}


def test_the_sphere_is_seen_through_the_beam():
    field = Field(sphere=SPHERE, sphere_direction=(30, 90))
    peak = field.sweep(30, 90)
    # Half the power each way, at half a beamwidth, is half the voltage.
    for direction, channel in [((30, 94), 0), ((36, 90), 0), ((30, 84), 1), ((386, 90), 1)]:
        assert change(field.sweep(*direction)[channel, channel], peak[channel, channel] / 2) < 1e-4
    assert change(field.sweep(210, 90), peak) == pytest.approx(1, abs=1e-4)
    field.site.sphere = None
    assert change(field.sweep(30, 90), peak) == pytest.approx(1, abs=1e-4)
