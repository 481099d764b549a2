"""The manual's recipes for an analyser and for an FMCW digitizer, into the real daemon."""

import re
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from scatd.config import Config, parse
from scatd.service.acquire.setup import setup_of
from scatd.simulation.processes import COMMAND, free_ports, wait_for
from support.rig import ROD, Rig, target

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def rig_of(name, folder):
    sections = tomllib.loads((EXAMPLES / name).read_text())
    sections.get("digitizer", {}).pop("endpoint", None)
    return Rig(folder, simulate=False, **sections)


@contextmanager
def running(*command):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.long
def test_the_fmcw_digitizer_shows_its_echo_in_each_channel(tmp_path):
    rig = rig_of("fmcw_digitizer.toml", tmp_path)
    with rig, running(sys.executable, EXAMPLES / "fmcw_digitizer.py", rig.config_path):
        profile, status = rig.profile(), rig.status()
    peak = profile.power_db[:, 0, 0].argmax()
    assert profile.range_m[peak] == pytest.approx(10, abs=0.1)
    levels_db = profile.power_db[peak] - profile.power_db[peak, 0, 0]
    assert levels_db == pytest.approx(np.array([[0, -20], [-26, -3]]), abs=0.1)
    assert profile.t_ns == pytest.approx(time.time_ns(), abs=60e9)
    assert status["frames_rejected"] == 0


@pytest.mark.long
def test_the_analyser_is_calibrated_by_the_commands_in_the_manual(tmp_path):
    steps = re.findall(
        r"(?m)^# in the emulator, type: (\w+)\nscatd (capture .*)",
        (ROOT / "docs/connect.md").read_text(),
    )
    assert len(steps) == 3
    rig = rig_of("analyser.toml", tmp_path)
    rig.configure(analyser={"address": f"127.0.0.1:{free_ports(1)[0]}"})
    with (
        running(sys.executable, EXAMPLES / "emulated_analyser.py", rig.config_path) as emulator,
        running(*COMMAND, "acquire", "--config", rig.config_path),
        rig,
    ):
        assert "empty" in emulator.stdout.readline()
        for scene, command in steps:
            print(scene, file=emulator.stdin, flush=True)
            assert f"is {scene}" in emulator.stdout.readline()
            enough = rig.status()["sweeps_received"] + 3
            wait_for(lambda n=enough: rig.status()["sweeps_received"] > n, "the new scene")
            done = rig.cli(*command.split())
            assert done.returncode == 0, done.stderr
        record = rig.matrix()
    truth = target("cylinder", **ROD).scattering(record.frequency_hz)
    np.testing.assert_allclose(record.s, truth, rtol=0.02)


def test_each_wiring_in_the_manual_is_accepted():
    blocks = re.findall(r"(?s)```toml\n(\[analyser].*?)```", (ROOT / "docs/connect.md").read_text())
    assert len(blocks) == 2
    for block in blocks:
        radar = {"start_hz": 1e9, "stop_hz": 2e9, "samples": 201}
        setup = setup_of(parse(Config, tomllib.loads(block) | {"radar": radar}))
        assert len(set(setup.channels.values())) >= 4
