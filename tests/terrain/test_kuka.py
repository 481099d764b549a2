"""Measured sweeps of a scene that changes once and is otherwise still."""

from pathlib import Path

import numpy as np
import pytest

from scatd.antenna.beam import Beam
from scatd.calibration.distortion import Distortion
from scatd.dsp.waveform import Fmcw
from scatd.terrain.averager import Averager
from scatd.terrain.cells import RangeCells
from scatd.terrain.illumination import Footprint
from scatd.terrain.view import View
from scatd.terrain.window import Window

FILES = sorted((Path(__file__).parents[3] / "shared/data/kuka").glob("*.dat"))


@pytest.mark.skipif(not FILES, reason="the measured KuKa data is not beside this checkout")
def test_66_sweeps_of_a_still_scene_are_a_few_looks():
    sweep = np.dtype([("header", "V146"), ("samples", "<i2", (6, 1250))])
    samples = np.fromfile(FILES[0], sweep, offset=1090)["samples"]
    waveform = Fmcw(12e9, 18e9, 1250, 2.37, is_complex=False)
    responses = waveform.response(samples[:, [[1, 3], [2, 0]]].astype(float))
    frequency_hz = waveform.calibrated_hz(21)
    ideal = Distortion.single_antenna(frequency_hz, np.ones((21, 2, 2)), np.zeros(21))
    window = Window(waveform, frequency_hz[[0, -1]], (1.45, 1.9))
    expected = window.expected(Footprint(Beam.gaussian(17, 17), View(1.59, 0), 15e9).within)
    averager = Averager(RangeCells([window], ideal), [expected], 0 * responses[0])
    averager.add(responses)
    assert len(responses) == 66
    assert 1 <= averager.finish(np.zeros((2, 2)), 0)[0][0].looks < 4
