import numpy as np
import pytest

from scatd.antenna.beam import Beam
from scatd.antenna.pattern import Cuts
from scatd.antenna.principal import Principal
from scatd.dsp.waveform import Waveform
from scatd.terrain.illumination import Footprint
from scatd.terrain.view import View
from scatd.terrain.window import Window
from scatd_hw.sim.ground import Ground


def test_an_isotropic_antenna_has_the_closed_form():
    everywhere = Beam(Principal(Cuts(np.array([0, 180.0]), np.ones((1, 2)), np.ones((1, 2)))))
    range_m = np.array([7, 8, 14, 1e9])
    expected = np.pi * (1 / 7**2 - 1 / range_m**2)
    found = Footprint(everywhere, View(7, 30), 9e9).within(range_m)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("incidence_deg", [0, 1, 45, 70])
def test_a_pencil_beam_has_the_narrow_beam_value(incidence_deg):
    footprint = Footprint(Beam.gaussian(0.6, 0.6), View(10, incidence_deg), 9e9)
    solid_angle = np.pi * np.radians(0.6) ** 2 / (8 * np.log(2))
    expected = solid_angle * np.cos(np.radians(incidence_deg)) / 10**2
    assert footprint.total == pytest.approx(expected, rel=1e-3)
    assert footprint.mean_incidence_deg(1e9) == pytest.approx(incidence_deg, abs=0.3)


def test_a_slope_is_seen_as_the_simulator_sees_it():
    for case in np.random.default_rng(0).uniform([0, -40, 0, -180], [55, 40, 30, 180], (30, 4)):
        incidence_deg, roll_deg, slope_deg, uphill_deg = case
        lie = {"roll_deg": roll_deg, "slope_deg": slope_deg, "uphill_deg": uphill_deg}
        view = View(5, incidence_deg, roll_deg).on_slope(slope_deg, uphill_deg)
        truth = Ground(5, incidence_deg, 0, 0, 0, **lie).view
        assert (view.height_m, view.incidence_deg, view.roll_deg) == pytest.approx(truth)


@pytest.mark.parametrize("stop_hz", [4.3e9, 6e9, 8e9, 18e9])
def test_a_few_nodes_give_the_windows_mean_of_a_shrinking_footprint(stop_hz):
    window = Window(Waveform(4e9, stop_hz, 801), (4e9, stop_hz), (2, 4))
    exact = np.average(window.frequency_hz**-2, weights=window.taper**2)
    assert sum(share / hz**2 for hz, share in window.nodes) == pytest.approx(exact, 2e-3, 0)


def test_the_gate_passes_all_within_it_and_nothing_beyond():
    window = Window(Waveform(9e9, 10e9, 401, 1.7), (9e9, 10e9), (8, 12))
    folded_m = 10 + window.points * window.cell_m
    passed = window.passed(np.array([6, 9, 11.03, 14, folded_m]))
    np.testing.assert_allclose(passed, [0, 1, 1, 0, 1], atol=1e-4)
