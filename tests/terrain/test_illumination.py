import numpy as np
import pytest

from scatd.terrain.beam import Beam
from scatd.terrain.illumination import Footprint

EVERYWHERE = np.array(1e9)


def test_an_isotropic_antenna_has_the_closed_form():
    footprint = Footprint(Beam(np.array([0, 180.0]), np.zeros(2), np.zeros(2)), 7, 30)
    range_m = np.array([7, 8, 14, 1e9])
    expected = np.pi * (1 / 7**2 - 1 / range_m**2)
    np.testing.assert_allclose(footprint.within(range_m)[0], expected, atol=2e-6)


@pytest.mark.parametrize("incidence_deg", [0, 1, 45, 70])
def test_a_pencil_beam_has_the_narrow_beam_value(incidence_deg):
    footprint = Footprint(Beam.gaussian(0.5, 0.8), 10, incidence_deg)
    solid_angle = np.pi * np.radians(0.5) * np.radians(0.8) / (8 * np.log(2))
    expected = solid_angle * np.cos(np.radians(incidence_deg)) / 10**2
    np.testing.assert_allclose(footprint.within(EVERYWHERE)[[0, 4]], expected, rtol=1e-3)
    assert footprint.mean_incidence_deg(1e9) == pytest.approx(incidence_deg, abs=0.3)


def test_v_is_long_on_the_ground_when_the_e_plane_is_wide():
    footprint = Footprint(Beam.gaussian(12, 4), 10, 45)
    near = footprint.within(np.array(13.5)) / footprint.within(EVERYWHERE)
    assert near[0] > 10 * near[4]
