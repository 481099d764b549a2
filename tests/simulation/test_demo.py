import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from scatd.calibration.accuracy import Accuracy
from scatd.simulation import demo
from scatd.simulation.comparison import PAPER, Comparison
from scatd.simulation.processes import COMMAND
from scatd_protocol import Refused

THEORY = np.tile(np.diag([1, 0.5j]), (21, 1, 1))


@contextmanager
def running_demo(folder):
    """Afterwards, nothing may be left of its process group or its temporary files."""
    env = os.environ | {"TMPDIR": str(folder)}
    options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([*COMMAND, "demo"], cwd=folder, env=env, **options) as process:
        try:
            yield process
            with pytest.raises(ProcessLookupError):
                os.killpg(process.pid, 0)
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    assert not list(folder.iterdir())


def test_the_demo_reproduces_the_paper(tmp_path):
    with running_demo(tmp_path) as process:
        lines = process.communicate(timeout=120)[0].splitlines()
    assert process.returncode == 0
    assert lines[0].startswith("SIMULATION")
    assert max(map(len, lines)) <= 80
    _, iact_db, stct_db = next(it for it in lines if it.startswith("isolation")).split()[2:]
    assert float(iact_db) == pytest.approx(25 - 6, abs=1)  # a sphere returns 2C
    assert float(stct_db) > 50
    rows = [line[20:].replace("to", "").split()[:5] for line in lines if line[60:64] == " to "]
    by_angle_and_channel = np.array([it for it in rows if len(it) == 5], float).reshape(5, 3, 5)
    truth_db, uncorrected_db, corrected_db, low_db, high_db = by_angle_and_channel.T
    assert ((low_db < corrected_db) & (corrected_db < high_db)).all()
    assert (abs(corrected_db - truth_db) < 1.6 * (high_db - low_db)).all()
    assert np.median(high_db - low_db) < 0.8
    assert np.mean((uncorrected_db - truth_db)[2]) > 1.6  # vh: 2.0 ± 0.07 dB
    assert not any("flags" in line for line in lines)


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_an_interrupted_demo_leaves_nothing(tmp_path, send, number):
    with running_demo(tmp_path) as process:
        next(line for line in process.stdout if "STCT" in line)
        send(process.pid, number)
        assert process.wait(60) == 128 + number


def test_accuracy_reads_known_errors():
    s = THEORY.copy()
    s[3, 1, 1] *= 10 ** (0.3 / 20) * np.exp(1j * np.radians(4))
    s[:, 1, 0] = 1e-3
    found = Accuracy.of(s, THEORY)
    assert (found.magnitude_db, found.phase_deg, found.isolation_db) == pytest.approx((0.3, 4, 60))
    assert found.meets(PAPER)


@pytest.mark.parametrize(
    "s", [THEORY * 1.05, THEORY * [1, np.exp(0.1j)], THEORY + 0.004, THEORY * np.nan]
)
def test_a_missed_limit_fails_the_demo(monkeypatch, s):
    result = Comparison("target", np.arange(21), THEORY, np.zeros((2, 2)), {"IACT": s, "STCT": s})
    monkeypatch.setattr(demo, "Bench", lambda _: None)
    monkeypatch.setattr(demo, "experiment", lambda *_: [result])
    with pytest.raises(Refused, match="missed"):
        demo.run(print)
