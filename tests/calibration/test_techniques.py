import numpy as np
import pytest

from scatd.calibration import iact, stct
from scatd.calibration.distortion import Distortion
from scatd.calibration.ratio import CrossRatio
from scatd.dsp.echo import Echo

FREQUENCY_HZ = np.linspace(9e9, 10e9, 201)
U = np.linspace(-0.5, 0.5, 201)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def instrument(rng, crosstalk):
    """The paper's (21), written out: M = R X s X T."""
    gains = np.exp(0.2 * normal(rng, 4, 1) + 1j * rng.uniform(-9, 9, (4, 1)) * (1 + U))
    gains *= 1 + 0.05 * np.exp(1j * rng.uniform(-9, 9, (4, 1)) * U)
    receive, transmit = (pair.T[:, :, None] * np.eye(2) for pair in (gains[:2], gains[2:]))
    antenna = np.eye(2) + crosstalk[:, None, None] * (1 - np.eye(2))
    return lambda s: receive @ antenna @ s @ antenna @ transmit


def quiet(matrix):
    return Echo(FREQUENCY_HZ, matrix, np.zeros(matrix.shape))


def solve(reference):
    return stct.solve(reference, CrossRatio.of_echo(reference).bridged().value)


def truth_error(distortion, measure, s):
    return min(
        abs(each.correct(measure(s)) - s).max() for each in (distortion, distortion.flipped())
    )


@pytest.mark.parametrize("seed", range(5))
def test_correction_is_the_papers_32_to_35(seed):
    rng = np.random.default_rng(seed)
    measure = instrument(rng, 0.08 * np.exp(1j * (seed + 7 * U)))
    s0 = normal(rng, 201)
    sphere, unknown = measure(s0[:, None, None] * np.eye(2)), normal(rng, 201, 2, 2)
    distortion = solve(quiet(sphere).over(s0))

    a = sphere[:, 0, 1] * sphere[:, 1, 0] / (sphere[:, 0, 0] * sphere[:, 1, 1])
    c = (1 - np.sqrt(1 - a)) / np.sqrt(a)  # (27)
    c *= np.sign((c * distortion.crosstalk.conj()).real)
    (m11, m12), (m21, m22) = (unknown / sphere).transpose(1, 2, 0)
    vv = -2 * c**2 * (m12 + m21) + (1 + c**2) * (m11 + c**2 * m22)
    hh = -2 * c**2 * (m12 + m21) + (1 + c**2) * (m22 + c**2 * m11)
    vh = c * (2 * m12 + 2 * c**2 * m21 - (1 + c**2) * (m11 + m22))
    hv = c * (2 * m21 + 2 * c**2 * m12 - (1 + c**2) * (m11 + m22))
    paper = (np.array([[vv, vh], [hv, hh]]) * s0 / (1 - c**2) ** 2).transpose(2, 0, 1)
    np.testing.assert_allclose(distortion.correct(unknown), paper, atol=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_one_sign_serves_the_whole_band(seed):
    rng = np.random.default_rng(seed)
    measure = instrument(rng, 0.05 * np.exp(1j * (seed + 25 * U)))
    assert truth_error(solve(quiet(measure(np.eye(2)))), measure, normal(rng, 201, 2, 2)) < 1e-10


@pytest.mark.parametrize("null", [-0.5, -0.31, 0.0, 0.2, 0.47])
def test_a_null_in_the_crosstalk_breaks_neither_branch_nor_gains(null):
    rng = np.random.default_rng(1)
    measure = instrument(rng, 0.12 * (U - null) * np.exp(3j * U))
    noisy = measure(np.eye(2)) + 5e-5 * normal(rng, 1, 2, 2)
    distortion = solve(Echo(FREQUENCY_HZ, noisy, np.full(noisy.shape, 5e-5**2)))
    assert truth_error(distortion, measure, np.array([[1, 0.7j], [0.7j, -1]])) < 0.01


def test_iact_is_exact_without_crosstalk():
    rng = np.random.default_rng(2)
    measure = instrument(rng, 0 * U)
    ratio = CrossRatio.of_echo(quiet(measure(np.array([[0.3, 1j], [1j, 2]]))))
    distortion = iact.solve(quiet(measure(np.eye(2))), ratio.value)
    assert truth_error(distortion, measure, normal(rng, 201, 2, 2)) < 1e-10


def test_correction_undoes_any_distortion():
    rng = np.random.default_rng(3)
    receive, transmit = np.eye(2) + 0.2 * normal(rng, 2, 201, 2, 2) * (1 - np.eye(2))
    distortion = Distortion(FREQUENCY_HZ, normal(rng, 201, 2, 2), receive, transmit)
    s = normal(rng, 3, 201, 2, 2)
    np.testing.assert_allclose(distortion.correct(distortion.distort(s)), s, atol=1e-10)


def test_another_grid_keeps_a_long_delay_exact():
    def gain(frequency_hz):
        return np.exp(-2j * np.pi * frequency_hz * 40e-9)[:, None, None] * np.ones((2, 2))

    other_hz = np.linspace(9.01e9, 9.99e9, 77)
    distortion = Distortion.single_antenna(FREQUENCY_HZ, gain(FREQUENCY_HZ), 0.05 + 0 * U)
    np.testing.assert_allclose(distortion.at(other_hz).gain, gain(other_hz), atol=1e-9)
