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
    ("gate_m", "focus"), [((11, 15), ProductFocus), ((8, 24), FftFocus), ((0, 150), FftFocus)]
)
def test_the_quick_ways_equal_correcting_every_frequency(gate_m, focus):
    waveform, rng = Waveform(9e9, 10e9, 1024, 1.7), np.random.default_rng(0)
    frequency_hz = waveform.band.frequency_hz
    receive, transmit = Instrument().distortion(frequency_hz)
    distortion = Distortion(frequency_hz, np.ones_like(receive), receive, transmit)
    amplitudes = rng.normal(size=(5, 2, 2, 200, 2)).view(complex)[..., 0]
    true = amplitudes @ round_trip(frequency_hz, rng.uniform(5, 25, 200)).T
    measured = np.moveaxis(distortion.distort(np.moveaxis(true, -1, 1)), 1, -1)
    low_hz, high_hz = waveform.calibrated_hz(2)
    cells = RangeCells(Window(waveform, (low_hz, high_hz), gate_m), distortion)
    assert isinstance(cells._focus, focus)

    used = (frequency_hz >= low_hz) & (frequency_hz < high_hz)
    window = np.hanning(used.sum() + 2)[1:-1]
    kernel = round_trip(frequency_hz[used] - frequency_hz[used][0], -(cells.window.range_m + 1.7))
    plain = (true[..., used] * window / window.sum()) @ kernel
    quick = cells.corrected(cells.raw(measured)).T.reshape(plain.shape)
    assert abs(quick - plain).max() < 2e-3 * abs(plain).std()
