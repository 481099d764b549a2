from dataclasses import replace

import numpy as np
import pytest

from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Echo, Instrument

C = 299_792_458.0
S = np.array([[0.05, 0.01j], [0.01j, -0.03 + 0.02j]])
QUIET = Instrument(datatype="cf64_le", noise_dbsm=-300)


def echo(s=S, range_m=10.0, sway_m=0.0):
    return Echo(lambda f: np.tile(s, (len(f), 1, 1)), range_m, sway_m)


def sweeps(radar, echoes, count=1):
    return Exposure(radar, echoes).sweeps(count, np.random.default_rng(1))


def test_response_is_the_papers_equation_22():
    c = 0.05 + 0.02j
    radar = Instrument(crosstalk=lambda f: (c, c))
    f = radar.frequency_hz
    receive, transmit = radar.distortion(f)
    (vv, vh), (_, hh) = S
    cross = (1 + c**2) * vh + c * (vv + hh)
    inner = [[vv + 2 * c * vh + c**2 * hh, cross], [cross, hh + 2 * c * vh + c**2 * vv]]
    path = np.exp(-4j * np.pi * f / C * 11.7) / 100
    for i, j in np.ndindex(2, 2):
        expected = receive[:, i, i] * inner[i][j] * transmit[:, j, j] * path
        np.testing.assert_allclose(radar.response([echo()])[i, j], expected)


def test_unequal_crosstalk_lands_where_equation_12_puts_it():
    receive, transmit = Instrument(crosstalk=lambda f: (0.1, 0.2j)).distortion(np.array([9e9]))
    np.testing.assert_allclose(receive[0] / receive[0].diagonal()[:, None], [[1, 0.1], [0.2j, 1]])
    np.testing.assert_allclose(transmit[0] / transmit[0].diagonal(), [[1, 0.2j], [0.1, 1]])


def test_crosstalk_belongs_to_the_antenna_and_crosses_the_branch_cut():
    def crosstalk(**changes):
        receive, _ = Instrument(**changes).distortion(QUIET.frequency_hz)
        return receive[:, 0, 1] / receive[:, 0, 0]

    np.testing.assert_allclose(crosstalk(electronics=5), crosstalk())
    assert not np.allclose(crosstalk(seed=1), crosstalk())
    assert abs(20 * np.log10(abs(crosstalk())) + 25).max() <= 1
    assert len(set(np.sign(crosstalk().real))) == 2
    assert not crosstalk(isolation_db=np.inf).any()


def test_fmcw_beat_is_the_conjugate_with_its_video_phase():
    lag_hz = 1e14 * 23.4 / C
    earlier = replace(QUIET, start_hz=QUIET.start_hz - lag_hz, stop_hz=QUIET.stop_hz - lag_hz)
    stepped = sweeps(earlier, [echo()]).view(complex)
    fmcw = replace(QUIET, waveform="fmcw", sweep_s=1e-5)
    expected = stepped.conj() * np.exp(1j * np.pi * 1e14 * (23.4 / C) ** 2)
    np.testing.assert_allclose(sweeps(fmcw, [echo()]).view(complex), expected)
    real = sweeps(replace(fmcw, datatype="rf64_le"), [echo()])
    np.testing.assert_allclose(real, expected.real, atol=1e-12)


def test_noise_has_its_stated_level():
    noise = sweeps(Instrument(noise_dbsm=-40), [], 50).astype(float).view(complex) / 32767
    assert 20 + 10 * np.log10(np.mean(abs(noise) ** 2)) == pytest.approx(-40, abs=0.05)


def test_integers_clip_and_do_not_wrap():
    loud = [echo(100 * S)]
    expected = np.clip(32767 * sweeps(QUIET, loud), -32768, 32767)
    raw = sweeps(replace(QUIET, datatype="ci16_be"), loud)
    assert (raw.dtype.str, raw.shape, raw.max()) == (">i2", (1, 2, 2, 802), 32767)
    np.testing.assert_allclose(raw, expected, atol=0.5)


def test_sway_moves_the_phase_by_twice_k():
    still = sweeps(QUIET, [echo()]).view(complex)
    moving = sweeps(QUIET, [echo(sway_m=5e-4)], 400).view(complex)
    spread_rad = np.angle(moving / still)[:, 0, 0, 0].std()
    assert spread_rad == pytest.approx(4 * np.pi * 9e9 / C * 5e-4, rel=0.15)


def test_real_stepped_samples_are_refused():
    with pytest.raises(ValueError, match="complex samples"):
        Instrument(datatype="ri16_le")
