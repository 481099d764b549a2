import numpy as np
import pytest
from rich.console import Console

from scatd.cli.latest import Latest, summary_line
from scatd.cli.views.live import live_view
from scatd_protocol import Matrix, Profile, Status, Terrain


@pytest.fixture
def latest(status):
    envelope = {key: status[key] for key in ("v", "run_id", "seq", "t_ns")}
    power_db = np.full((2001, 2, 2), -90.0)
    power_db[1000, 1, 1] = -20.0
    profile = {
        "range_m": np.linspace(0, 20, 2001),
        "power_db": power_db,
        "gate_edges_m": [9.0, 11.0],
    }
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


@pytest.fixture
def terrain(status):
    def by_channel(*values):
        return dict(zip(("vv", "vh", "hv", "hh"), values, strict=True))

    fields = {
        "sigma0_db": by_channel(-10.0, -300.0, -31.0, -12.0),
        "sigma0_interval_db": by_channel([-10.5, -9.4], [-300, -40], [-32, -30], [-12.5, -11.4]),
        "nesz_db": by_channel(-45.0, -38.0, -46.0, -47.0),
        "c3": np.eye(3),
        "calibration_id": "0007-3f2a",
        "flags": ["echo_misplaced", "range_ambiguous", "sign_unresolved", "vh_under_noise"],
        "independent_samples": 212.4,
        "copol_correlation": 0.81,
        "copol_phase_deg": -120.0,
        "height_m": 10.0,
        "incidence_deg": 40.0,
        "echo_range_m": 13.1,
    }
    return Terrain.from_fields("terrain", status | fields)


def test_terrain_fits_the_screen_with_its_error_bars(latest, terrain):
    latest.add(terrain, 0)
    assert len(screen(latest, 1).splitlines()) <= 24
    words = " ".join(screen(latest, 1).split())
    assert "-10.00 none -31.00 -12.00 90 % interval -10.5 to -9.4 none to -40.0" in words
    assert "NESZ, dB -45.0 -38.0 -46.0 -47.0" in words
    for view in (summary_line, screen):
        for fact in ("-10.5 to -9.4", "212 independent", "correlation 0.81", *terrain.flags):
            assert fact in view(latest, 1)
        assert "dBsm" not in view(latest, 1)


def test_a_result_goes_with_its_mode_or_calibration(latest, terrain, status):
    in_terrain = status | {"measurement": {"mode": "terrain"}}
    latest.add(Status.from_fields("status", in_terrain), 0)
    assert "waiting for a terrain record" in summary_line(latest, 0)
    for change in (status, in_terrain | {"calibration": None}):
        latest.add(terrain, 0)
        latest.add(Status.from_fields("status", in_terrain), 20)
        assert "20 s old" in summary_line(latest, 20)
        latest.add(Status.from_fields("status", change), 20)
        assert latest.terrain is None
