import numpy as np
import pytest

from scatd.calibration import general, refresh, targets
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.echo import Echo
from scatd_protocol import Refused

HZ = np.linspace(9e9, 10e9, 41)
SPHERE, TRIHEDRAL = targets.sphere(HZ, 0.3), targets.trihedral(HZ, 0.1)
CHECK = np.broadcast_to([[1, 0.3j], [0.3j, -0.5]], SPHERE.shape)


def rod(tilt_deg):
    return targets.cylinder(HZ, 0.003, 0.5, tilt_deg)


def dihedral(tilt_deg):
    return targets.dihedral(HZ, 0.05, 0.05, tilt_deg)


class TwoAntennas:
    """Receive and transmit matrices with nothing in common."""

    def __init__(self, seed, noise=1e-5):
        self.rng, self.noise = np.random.default_rng(seed), noise
        self.antennas = np.eye(2) + (1 - np.eye(2)) * 0.08 * self.draw(2, 1, 2, 2)
        self.drift()

    def draw(self, *shape):
        return self.rng.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    def drift(self):
        turns = self.rng.uniform(-1, 1, (2, 1, 2)) * np.linspace(3, 6, len(HZ))[:, None]
        self.gains = self.rng.uniform(0.9, 1.1, (2, 1, 2)) * np.exp(1j * turns)

    def clean(self, s):
        receive, transmit = self.antennas
        return self.gains[0][:, :, None] * (receive @ s @ transmit) * self.gains[1][:, None]

    def echo(self, s):
        matrix = self.clean(s) + self.noise * self.draw(*s.shape)
        return Echo(HZ, matrix, np.full(s.shape, self.noise**2))

    def solve(self, theories):
        """All but the first are off in range and aim."""
        factors = [1, *(0.8 * np.exp(1j * self.rng.uniform(0, 7, len(theories) - 1)))]
        echoes = [self.echo(s * factor) for s, factor in zip(theories, factors, strict=True)]
        return general.solve(echoes, theories)[0]

    def error(self, calibration):
        return calibration.distortion.correct(self.clean(CHECK)) - CHECK


@pytest.mark.parametrize(
    "theories",
    [
        [SPHERE, rod(0), rod(45)],
        [TRIHEDRAL, dihedral(0), dihedral(22.5)],
        [rod(0), rod(90), rod(45)],
        [SPHERE, dihedral(10), rod(-40), rod(90), dihedral(45)],
    ],
)
def test_any_two_antennas_are_recovered(theories):
    for seed in range(4):
        radar = TwoAntennas(seed)
        calibration = radar.solve(theories)
        assert calibration.sign_resolved
        assert abs(radar.error(calibration)).max() < 2e-3


def test_the_classic_set_leaves_the_sign_open():
    radar = TwoAntennas(0)
    calibration = radar.solve([TRIHEDRAL, dihedral(0), dihedral(45)])
    assert not calibration.sign_resolved
    assert min(abs(radar.error(it)).max() for it in (calibration, calibration.flipped())) < 2e-3


@pytest.mark.parametrize(
    "theories",
    [
        [SPHERE, TRIHEDRAL, rod(45)],
        [SPHERE, dihedral(0), rod(90)],
        [SPHERE, rod(30), dihedral(30), rod(-60)],
        [SPHERE, rod(0), rod(2)],
        [dihedral(0), dihedral(20), dihedral(45)],
    ],
)
def test_a_set_that_cannot_determine_them_is_refused(theories):
    with pytest.raises(Refused, match="cannot determine"):
        TwoAntennas(0).solve(theories)


def test_a_target_that_is_not_as_stated_is_refused():
    radar = TwoAntennas(1)
    echoes = [radar.echo(s) for s in (SPHERE, rod(0), rod(45))]
    with pytest.raises(Refused, match="left over"):
        general.solve(echoes, [SPHERE, dihedral(0), rod(45)])


@pytest.mark.long
def test_stated_errors_are_the_actual_ones():
    radar, stated, actual = TwoAntennas(2, noise=2e-4), [], []
    for _ in range(8):
        calibration = radar.solve([SPHERE, rod(0), rod(45)])
        stated.append(Uncertainty(calibration, HZ).variance(CHECK))
        actual.append(abs(radar.error(calibration)) ** 2)
    assert np.sqrt(np.mean(stated, (0, 1)) / np.mean(actual, (0, 1))) == pytest.approx(1, abs=0.2)


def test_a_sphere_refreshes_the_gains_and_keeps_the_antennas():
    radar = TwoAntennas(3)
    calibration = radar.solve([SPHERE, rod(0), rod(45)])
    for _ in range(4):
        radar.drift()
        sphere = radar.echo(SPHERE).over(SPHERE[:, 0, 0])
        calibration, _ = refresh.with_reference(sphere, calibration)
        assert abs(radar.error(calibration)).max() < 5e-3
    assert (calibration.technique, len(calibration.neighbours)) == ("general", 10)
    with pytest.raises(Refused, match="antenna has changed"):
        refresh.with_reference(TwoAntennas(4).echo(SPHERE).over(SPHERE[:, 0, 0]), calibration)


def test_a_dihedral_has_its_textbook_cross_section():
    s = targets.dihedral(np.array([299_792_458 / 0.03]), 0.2, 0.1, 0)[0]
    assert 4 * np.pi * abs(s[0, 0]) ** 2 == pytest.approx(8 * np.pi * (0.2 * 0.1 / 0.03) ** 2)
    np.testing.assert_allclose(s / s[0, 0], [[1, 0], [0, -1]], atol=1e-12)


def test_a_sphere_does_not_take_vh_over_hv_from_crosstalk_that_is_barely_known():
    radar = TwoAntennas(5, noise=2e-4)
    radar.antennas = np.eye(2) + (radar.antennas - np.eye(2)) / 20
    calibration = radar.solve([SPHERE, rod(0), rod(45)])
    before, radar.noise = abs(radar.error(calibration)).std(), 1e-5
    refreshed, _ = refresh.with_reference(radar.echo(SPHERE).over(SPHERE[:, 0, 0]), calibration)
    assert abs(radar.error(refreshed)).std() < 1.2 * before
    radar.gains[0, :, 1] *= np.exp(0.3j)
    with pytest.raises(Refused, match="drifted apart"):
        refresh.with_reference(radar.echo(SPHERE).over(SPHERE[:, 0, 0]), refreshed)
