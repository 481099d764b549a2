import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from scatd.truck.pointing import Direction, Tilt, levelled, on_truck, polarization_turn_deg


def antenna(direction, tilt=(0, 0)):
    """Turns an antenna that looks down z, with h along y."""
    truck = Rotation.from_euler("ZYX", [0, *tilt], degrees=True)
    return truck * Rotation.from_euler("ZY", direction, degrees=True)


def test_against_scipy():
    cases = np.random.default_rng(1).uniform([-360, 0, -40, -40], [360, 180, 40, 40], (200, 4))
    for case in cases:
        direction, tilt = Direction(*case[:2]), Tilt(*case[2:])
        azimuth, incidence, turn = antenna(direction, tilt).as_euler("ZYZ", degrees=True)
        level = levelled(direction, tilt)
        assert level == pytest.approx((azimuth, incidence))
        assert polarization_turn_deg(direction, tilt) == pytest.approx((turn + 90) % 180 - 90)
        assert antenna(on_truck(level, tilt)).approx_equal(antenna(direction))


def test_signs():
    assert levelled(Direction(0, 40), Tilt(5, 0)) == pytest.approx((0, 45))
    assert levelled(Direction(90, 40), Tilt(0, 5)) == pytest.approx((90, 35))
    assert polarization_turn_deg(Direction(0, 90), Tilt(0, 5)) == pytest.approx(5)


@pytest.mark.parametrize("direction", [(37, 0), (-180, 40), (180, 180), (270, 30)])
def test_no_tilt_changes_nothing(direction):
    direction, flat = Direction(*direction), Tilt(0, 0)
    assert levelled(direction, flat) == on_truck(direction, flat) == direction
    assert polarization_turn_deg(direction, flat) == 0


def test_true_nadir():
    tilt = Tilt(3, -7)
    down = on_truck(Direction(0, 0), tilt)
    assert levelled(down, tilt).incidence_deg == pytest.approx(0, abs=1e-9)
    assert polarization_turn_deg(down, tilt) == 0
