"""The example flowgraph, with its own configuration, into the real daemon."""

import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

from support.gnuradio import flowgraph
from support.rig import Rig

EXAMPLE = Path(__file__).parents[2] / "examples" / "two_channel_radio.py"


@pytest.mark.long
def test_the_example_shows_its_echo_in_each_channel(tmp_path):
    sections = tomllib.loads(EXAMPLE.with_suffix(".toml").read_text())
    del sections["digitizer"]["endpoint"]
    rig = Rig(tmp_path, simulate=False, **sections)
    with rig, flowgraph(EXAMPLE, rig.config_path, "--simulate-m=72"):
        began_ns = time.time_ns()
        profile, status = rig.profile(), rig.status()
    peak = profile.power_db[:, 0, 0].argmax()
    assert profile.range_m[peak] == pytest.approx(72, abs=3)
    levels_db = profile.power_db[peak] - profile.power_db[peak, 0, 0]
    assert levels_db == pytest.approx(np.array([[0, -20], [-26, -3]]), abs=0.1)
    assert began_ns < profile.t_ns < time.time_ns() + 10**9
    assert (status["sweeps_lost"], status["frames_rejected"]) == (0, 0)
    assert "out of step" not in rig.daemon.log
