from itertools import pairwise

import numpy as np
import pytest

from scatd.calibration.distortion import Distortion
from scatd.dsp.band import round_trip
from scatd.dsp.waveform import Waveform
from scatd.terrain.cells import RangeCells
from scatd.terrain.focus import FftFocus, ProductFocus
from scatd.terrain.window import Window
from scatd_hw.sim.instrument import Instrument


@pytest.mark.parametrize(
    ("gate_m", "subbands", "focus"),
    [
        ((11, 15), 0, ProductFocus),
        ((8, 24), 0, FftFocus),
        ((0, 150), 0, FftFocus),
        ((11, 15), 2, FftFocus),
        ((11, 15), 4, FftFocus),
        ((11, 15), 8, FftFocus),
        ((1, 27), 4, FftFocus),
        ((1, 27), 7, FftFocus),
        ((0, 150), 8, FftFocus),
    ],
)
def test_the_quick_ways_equal_correcting_every_frequency(gate_m, subbands, focus):
    waveform, rng = Waveform(9e9, 10e9, 1024, 1.7), np.random.default_rng(0)
    frequency_hz = waveform.band.frequency_hz
    receive, transmit = Instrument().distortion(frequency_hz)
    distortion = Distortion(frequency_hz, np.ones_like(receive), receive, transmit)
    amplitudes = rng.normal(size=(5, 2, 2, 200, 2)).view(complex)[..., 0]
    true = amplitudes @ round_trip(frequency_hz, rng.uniform(5, 25, 200)).T
    measured = np.moveaxis(distortion.distort(np.moveaxis(true, -1, 1)), 1, -1)
    spans = [waveform.calibrated_hz(2), *pairwise(waveform.calibrated_hz(subbands + 1))]
    cells = RangeCells([Window(waveform, span, gate_m) for span in spans], distortion)
    assert isinstance(cells._focus, focus)

    for band, quick in zip(cells.windows, cells.corrected(cells.raw(measured)), strict=True):
        used = (frequency_hz >= band.span_hz[0]) & (frequency_hz < band.span_hz[1])
        window = np.hanning(used.sum() + 2)[1:-1]
        kernel = round_trip(frequency_hz[used] - frequency_hz[used][0], -(band.range_m + 1.7))
        plain = (true[..., used] * window / window.sum()) @ kernel
        error = quick.transpose(1, 2, 0).reshape(plain.shape) - plain
        if band is cells.windows[0]:
            assert abs(error).max() < 2e-3 * abs(plain).std()
        assert np.linalg.norm(quick) == pytest.approx(np.linalg.norm(plain), rel=1e-3)
        assert error.std() < 0.03 * plain.std()  # at worst, with ground on both sides of the gate


@pytest.mark.parametrize(("gate_m", "subbands"), [((8, 24), 0), ((11, 15), 2), ((11, 39), 4)])
def test_no_echo_from_far_outside_folds_into_the_gate(gate_m, subbands):
    waveform = Waveform(9e9, 10e9, 1024)
    frequency_hz = waveform.band.frequency_hz
    ideal = np.broadcast_to(np.eye(2, dtype=complex), (frequency_hz.size, 2, 2))
    spans = [waveform.calibrated_hz(2), *pairwise(waveform.calibrated_hz(subbands + 1))]
    windows = [Window(waveform, span, gate_m) for span in spans]
    cells = RangeCells(windows, Distortion(frequency_hz, np.ones_like(ideal), ideal, ideal))
    outside_m = np.arange(gate_m[1] + 9, waveform.max_range_m + gate_m[0] - 9, 0.37)
    echoes = round_trip(frequency_hz, outside_m).T[:, None, None] * np.ones((2, 2, 1))
    assert 20 * np.log10(abs(cells.corrected(cells.raw(echoes))[0]).max()) < -95
