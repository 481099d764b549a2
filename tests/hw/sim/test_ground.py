import numpy as np
import pytest

from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.ground import Ground, soil_correlation
from scatd_hw.sim.instrument import Echo, Instrument, amplitude_m
from scatd_hw.sim.rings import strew

CLEAN = Instrument(samples=201, datatype="cf32_le", noise_dbsm=-200, isolation_db=200)


def lit_area(height_m, incidence_deg, up_deg, across_deg):
    """∫ g² dA / r⁴, taken over the antenna's own angles, where dA = r² dΩ / cos(incidence)."""
    step = np.radians(2 * max(up_deg, across_deg)) / 600
    off = (np.arange(600)[:, None] + 0.5) * step
    around = np.arange(90) * 2 * np.pi / 90
    widths = (np.cos(around) / up_deg) ** 2 + (np.sin(around) / across_deg) ** 2
    gain = np.exp(-4 * np.log(2) * np.degrees(off) ** 2 * widths)
    tilt = np.radians(incidence_deg)
    cosine = (np.cos(off) * np.cos(tilt) - np.sin(off) * np.cos(around) * np.sin(tilt)).clip(0)
    return (gain**2 * cosine * np.sin(off)).sum() * step * 2 * np.pi / 90 / height_m**2


def complex_sweeps(exposure, count, rng):
    return exposure.sweeps(count, rng).view(np.complex64)


@pytest.mark.parametrize("incidence_deg", [0, 3, 40, 70])
@pytest.mark.parametrize(("e_deg", "h_deg"), [(2, 2), (25, 25), (5, 12)])
def test_the_expected_power_is_the_radar_equation(incidence_deg, e_deg, h_deg):
    beam = Instrument(e_plane_deg=e_deg, h_plane_deg=h_deg).beam
    # Ground with no preferred azimuth reads the same however the beam turns its v and h.
    ground = Ground(5, incidence_deg, -10, -10, -25, soil_correlation(-10, -10, -25))
    rings = strew(ground, beam, 0.6, 200)
    power = 4 * np.pi * (rings.covariance.T / rings.range_m**4).sum(axis=-1).diagonal().real
    both_deg = (2 / (e_deg**-2 + h_deg**-2)) ** 0.5
    beams = [(e_deg, h_deg), (both_deg, both_deg), (h_deg, e_deg)]
    areas = [lit_area(5, incidence_deg, *beam) for beam in beams]
    assert 10 * np.log10(power / areas) == pytest.approx([-10, -25, -10], abs=0.005)


def test_samples_hold_the_covariance_on_the_scale_of_a_point_target():
    rng = np.random.default_rng(0)
    one_m2 = Echo(lambda hz: np.full((len(hz), 2, 2), amplitude_m(0)), 1.0)
    ground = Ground(8, 50, -10, -13, -15, correlation=0.6j)  # vh far over what the beam adds
    s = complex_sweeps(Exposure(CLEAN, [ground]), 1000, rng)
    s = s / complex_sweeps(Exposure(CLEAN, [one_m2]), 1, rng) / lit_area(8, 50, 8, 8) ** 0.5
    power = (abs(s) ** 2).mean(axis=(0, -1))
    assert 10 * np.log10(power).ravel() == pytest.approx([-10, -15, -15, -13], abs=0.12)
    product = (s[:, 1, 1] * s[:, 0, 0].conj()).mean()
    assert product / (power[0, 0] * power[1, 1]) ** 0.5 == pytest.approx(0.6j, abs=0.02)
    assert abs(s[:, 0, 1] - s[:, 1, 0]).max() < 1e-5


@pytest.mark.parametrize("memory", [0, 0.8, 1])
def test_speckle_remembers_across_calls(memory):
    exposure = Exposure(CLEAN, [Ground(8, 50, -10, -10, -20, look_correlation=memory)])
    rng = np.random.default_rng(1)
    s = np.concatenate([complex_sweeps(exposure, 1, rng) for _ in range(200)])
    assert np.vdot(s[1:], s[:-1]) / np.vdot(s[1:], s[1:]) == pytest.approx(memory, abs=0.04)


def test_orientation_turns_v_towards_h():
    dipoles = Ground(8, 50, 0, -200, -200, orientation_deg=30)
    cos, sin = np.sqrt(0.75), 0.5
    k = np.array([cos * cos, cos * sin, sin * sin])
    assert dipoles.covariance == pytest.approx(np.outer(k, k), abs=1e-9)


def test_ground_far_beyond_the_unambiguous_range_is_dropped():
    samples = Exposure(CLEAN, [Ground(500, 50, 0, 0, 0)]).sweeps(2, np.random.default_rng(0))
    assert abs(samples).max() < 1e-9
