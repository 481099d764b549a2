from dataclasses import replace

import numpy as np
import pytest

from scatd.calibration.chirp import other_fits_better
from scatd.dsp.waveform import Pulsed
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.faulty import TARGET
from support.pulsed import worst_error


@pytest.mark.parametrize("oversampling", [1.1, 1.25, 2])
def test_a_pulse_is_right_within_the_papers_limit_or_flagged(oversampling):
    error, flags = worst_error(oversampling, steps=2)
    assert ("pulse_aliased" in flags) == (oversampling < 1.2)
    assert error < 10 ** (0.4 / 20) - 1 or oversampling < 1.2


def test_a_short_chirp_must_not_fold_at_all():
    assert "pulse_aliased" in worst_error(1.25, steps=1, pulse_s=4e-8)[1]


@pytest.mark.parametrize("time_bandwidth, oversampling", [(10, 2), (40, 1.5), (300, 3)])
def test_an_analogue_chirp_is_right_once_declared_and_doubted_until_then(
    time_bandwidth, oversampling
):
    pulse = {"pulse_s": time_bandwidth / 2e8, "sample_rate_hz": oversampling * 2e8}
    samples = round(oversampling * (time_bandwidth + 130))
    radar = Instrument(
        waveform="pulsed", start_hz=9.4e9, stop_hz=9.6e9, samples=samples, noise_dbsm=-75, **pulse
    )
    declared = Bench(radar).calibrate()
    assert declared.error(TARGET) < 0.003 and not declared.calibration.reference_doubts
    undeclared = Bench(radar, radar={"chirp": None}).calibrate().calibration
    assert 'Set radar.chirp = "analogue"' in undeclared.doubts(None)["chirp_mismatch"]


def test_a_chirp_made_at_the_sample_rate_is_told_from_an_analogue_one_amid_clutter():
    rng, time_s = np.random.default_rng(0), np.arange(256) / 4e8
    sampled = Pulsed(9.4e9, 9.6e9, 256, 0.0, True, pulse_s=2e-7, sample_rate_hz=4e8)
    chirp = np.exp(1j * np.pi * 1e15 * (time_s - 1e-7) ** 2) * (np.arange(256) < 80)
    for _ in range(50):
        delays, levels = rng.uniform(10, 170, 4), [1, *10 ** rng.uniform(-3, -1.5, 3)]
        echoes = levels @ np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(256)))
        samples = np.fft.ifft(echoes * np.fft.fft(chirp)) + 1e-3 * rng.normal(size=(2, 2, 256))
        for waveform in sampled, replace(sampled, is_analogue=True):
            assert other_fits_better(waveform, waveform.response(samples)) == waveform.is_analogue
