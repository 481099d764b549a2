import miepython
import numpy as np
import pytest
from scipy import special

from scatd.calibration import targets

LIGHT_M_S = 299_792_458.0


def frequency_for(size, diameter_m):
    return np.atleast_1d(size) * LIGHT_M_S / (np.pi * diameter_m)


@pytest.mark.parametrize("size", [0.3, 1.0, 1.7, 4.2, 15.0, 32.0, 120.0])
def test_sphere_agrees_with_miepython(size):
    s = targets.sphere(frequency_for(size, 0.3), 0.3)[0]
    _, _, backscatter, _ = miepython.efficiencies_mx(1e4 - 1e4j, size)
    assert 4 * abs(s[0, 0]) ** 2 / 0.15**2 == pytest.approx(backscatter, rel=1e-3)
    assert s[0, 0] == s[1, 1]
    assert s[0, 1] == s[1, 0] == 0


def test_large_sphere_has_the_phase_of_its_specular_point():
    s = targets.sphere(frequency_for(400.0, 0.3), 0.3)[0, 0, 0]
    assert s == pytest.approx(-0.075 * np.exp(800j), rel=3e-3)


def test_sphere_stays_finite_over_a_very_wide_band():
    s = targets.sphere(frequency_for(np.array([0.01, 500.0]), 0.3), 0.3)
    assert 4 * abs(s[0, 0, 0]) ** 2 / 0.15**2 == pytest.approx(9 * 0.01**4, rel=1e-3)  # Rayleigh


def test_trihedral_has_the_textbook_cross_section():
    s = targets.trihedral(np.array([LIGHT_M_S / 0.03]), 0.2)[0]
    assert 4 * np.pi * abs(s[0, 0]) ** 2 == pytest.approx(4 * np.pi * 0.2**4 / (3 * 0.03**2))


def test_thick_cylinder_reaches_physical_optics():
    size, radius_m, length_m = 150.0, 0.1, 2.0
    s = targets.cylinder(frequency_for(size, 2 * radius_m), 2 * radius_m, length_m, 0)[0]
    optics = -length_m * np.sqrt(size / (4 * np.pi)) * np.exp(2j * size + 0.25j * np.pi)
    np.testing.assert_allclose(s.diagonal(), optics, rtol=0.01)


def test_cylinder_agrees_with_the_method_of_moments():
    """Line currents on the surface that cancel the incident axial field, radiated back."""
    size, segments = 0.8, 400
    angle = 2 * np.pi * np.arange(segments) / segments
    rim = size * np.exp(1j * angle)
    coupling = special.hankel2(0, abs(rim[:, None] - rim) + np.eye(segments))
    arc = 2 * np.pi * size / segments
    np.fill_diagonal(coupling, 1 - 2j / np.pi * (np.log(arc / (4 * np.pi)) + np.euler_gamma))
    incident = np.exp(1j * rim.real)
    expected = 1j / np.pi * (incident @ np.linalg.solve(coupling, -incident))
    s = targets.cylinder(frequency_for(size, 0.008), 0.008, 1.0, 0)[0, 0, 0]
    assert s == pytest.approx(expected, rel=1e-3)


def test_a_thin_wire_answers_along_its_axis():
    s = targets.cylinder(np.array([1e9]), 0.0005, 1.0, 30)[0]
    axis = np.array([np.cos(np.radians(30)), np.sin(np.radians(30))])
    np.testing.assert_allclose(s / np.trace(s), np.outer(axis, axis), atol=1e-3)
