import numpy as np
import pytest
from rich.console import Console

from scatd.cli.latest import Latest, summary_line
from scatd.cli.views.live import live_view
from scatd_protocol import Matrix, Profile, Status


@pytest.fixture
def latest(status):
    envelope = {key: status[key] for key in ("v", "run_id", "seq", "t_ns")}
    power_db = np.full((2001, 2, 2), -90.0)
    power_db[1000, 1, 1] = -20.0
    profile = {"range_m": np.linspace(0, 20, 2001), "power_db": power_db, "gate_m": [9.0, 11.0]}
    matrix = {
        "frequency_hz": np.linspace(9e9, 10e9, 21),
        "s": np.tile([[1j, -1], [1, 1j]], (21, 1, 1)),
        "range_m": 10.0,
        "sweeps": 64,
        "calibration_id": "0007-3f2a",
        "flags": ["clipped"],
        "rcs_dbsm": np.array([[-11.0, -42.0], [-43.0, -14.0]]),
        "snr_db": np.full((2, 2), 30.0),
    }
    latest = Latest()
    latest.add(Status.from_fields("status", status), 0)
    latest.add(Profile.from_fields("profile", envelope | profile), 0)
    latest.add(Matrix.from_fields("matrix", envelope | matrix), 0)
    return latest


def screen(latest, now_s):
    console = Console(width=80, color_system=None, markup=False)
    with console.capture() as drawn:
        console.print(live_view(latest, now_s, 80))
    return drawn.get()


def test_the_screen_fits_and_shows_a_narrow_echo_in_its_gate(latest):
    lines = screen(latest, 1).splitlines()
    assert len(lines) <= 24
    top = next(line for line in lines if line.startswith(" -20 dB"))
    axis = next(line for line in lines if "--==" in line)
    assert axis[top.index("█")] == "="
    words = " ".join(" ".join(lines).split())
    assert "RCS, dBsm -11.00 -42.00 -43.00 -14.00 phase to vv, deg 0.0 90.0 -90.0 0.0" in words
    assert "clipped" in words


def test_an_old_look_is_never_shown_as_new(latest, status):
    fresh = "22:13:20Z  vv -11.00  vh -42.00  hv -43.00  hh -14.00 dBsm  clipped"
    assert summary_line(latest, 1) == fresh
    for view in (summary_line, screen):
        assert "Nothing from the daemon for 20 s" in view(latest, 20)
    latest.add(Status.from_fields("status", status), 20)
    for view in (summary_line, screen):
        assert "20 s old" in view(latest, 20)
    latest.add(Status.from_fields("status", status | {"run_id": "restarted"}), 21)
    for view in (summary_line, screen):
        assert "dBsm" not in view(latest, 21)
