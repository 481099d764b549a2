"""Beam scans through the real daemon, with an emulated mount that turns a simulated horn."""

import json
import signal
import subprocess
from contextlib import ExitStack

import pytest

from scatd.simulation import processes
from scatd.simulation.processes import free_ports, wait_for
from scatd.simulation.scenes import antenna_reflection
from scatd.store.history import read_pattern
from scatd.truck import rings
from scatd.truck.pointing import Direction
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_hw.sim.geometry import antenna_axes, offset_deg
from scatd_hw.sim.site import Site
from scatd_protocol import Refused
from support.rig import RANGE_M, SPHERE, Rig
from support.scanning import RADAR, sphere_echo, worst_error

pytestmark = pytest.mark.long
MAST, HEIGHT_M = Direction(20.0, 105.0), 8.0
SOIL_DB = -9.0, -12.0, -28.0
WANTED = SPHERE | {"range_m": RANGE_M, "sweeps": 16}
COMMAND = "capture", "beam", "--diameter-m=0.3048", "--range-m=10", "--sweeps=16"


class Field:
    def __init__(self, folder, resources):
        (port,) = free_ports(1)
        self.mount = resources.enter_context(RotctldEmulator(port, speed_deg_s=900))
        positioner = {"rotctld": f"127.0.0.1:{port}", "max_elevation_deg": 160, "settle_s": 0}
        positioner |= {"tolerance_deg": 0.05, "speed_deg_s": 200}
        sections = {"antenna": {"beamwidth_deg": 8}, "positioner": positioner}
        clutter = [antenna_reflection(RANGE_M)]
        self.rig = resources.enter_context(Rig(folder, RADAR, clutter=clutter, **sections))
        self.rig.calibrate()
        mast = sphere_echo(), MAST
        self.site = Site(
            RADAR, lambda: self.mount.angles, HEIGHT_M, lambda _: SOIL_DB, clutter, *mast
        )
        self.rig.digitizer.show(self.site)
        self.ask = self.rig.controller.request

    def aim(self, azimuth_deg, incidence_deg):
        wait_for(
            lambda: (self.rig.status()["pointing"] or {}).get("azimuth_deg") is not None,
            "the mount",
            30,
        )
        self.ask("aim", azimuth_deg=azimuth_deg, incidence_deg=incidence_deg)


@pytest.fixture
def field(tmp_path):
    with ExitStack() as resources:
        yield Field(tmp_path, resources)


def current(rig):
    return json.loads(rig.cli("pattern", "list", "--json").stdout)["current"]


def test_the_mount_scans_a_pattern_that_outlives_refreshes_failures_and_restarts(field, tmp_path):
    rig = field.rig
    field.aim(*MAST)
    done = rig.cli(*COMMAND)
    assert done.returncode == 0 and "directions" in done.stderr, done.stderr
    entry = read_pattern(tmp_path / "state", "1")
    assert worst_error(entry.scanned) < 0.02 and f"Pattern {entry.id} stored" in done.stdout
    assert field.mount.angles == pytest.approx(MAST, abs=0.05)
    rig.controller.capture("sphere", range_m=RANGE_M, **SPHERE)

    field.aim(MAST.azimuth_deg + 2, MAST.incidence_deg)
    with pytest.raises(Refused, match=r"off centre.* (1\.9|2\.0)° to the left"):
        field.ask("pattern_scan", **WANTED)
    assert field.mount.angles == pytest.approx((MAST.azimuth_deg + 2, MAST.incidence_deg), abs=0.05)

    field.aim(*MAST)
    with subprocess.Popen([*processes.COMMAND, *COMMAND, f"--config={rig.config_path}"]) as cli:
        wait_for(lambda: rig.status()["scans"]["doing"] == "mapping", "the scan", 30)
        with pytest.raises(Refused, match="busy"):
            field.ask("pattern_drop")
        cli.send_signal(signal.SIGINT)
    assert cli.returncode == 130 and rig.status()["scans"]["doing"] is None

    rig.restart()
    field.aim(*MAST)
    assert rig.matrix().pattern_id == current(rig) == entry.id
    assert rig.cli("report", "--output", page := tmp_path / "report.html").returncode == 0
    assert entry.id in page.read_text() and "cross-polar" in page.read_text()
    recorded = field.ask("record", sweeps=64)["path"]
    assert rig.cli("pattern", "drop").returncode == 0
    assert rig.matrix().pattern_id is None and current(rig) is None
    rig.cli("process", recorded, "--output", table := tmp_path / "again.csv")
    assert entry.id in table.read_text()
    assert entry.id in rig.cli("pattern", "use", "1").stdout
    assert rig.matrix().pattern_id == entry.id

    rig.restart(radar={"start_hz": 5e9, "stop_hz": 6e9})
    assert any("covers only 9 to 10 GHz" in advice for advice in rig.status()["advice"])
    rig.stop()
    assert f"* {entry.id}" in rig.cli("pattern", "list").stdout


def test_nothing_moves_if_the_limits_bar_the_scan(field):
    field.aim(MAST.azimuth_deg, 155)
    with pytest.raises(Refused, match=r"must go 12° to each side.*limits"):
        field.ask("pattern_scan", **WANTED)
    assert field.mount.angles == pytest.approx((MAST.azimuth_deg, 155), abs=0.05)


@pytest.mark.parametrize("failing", ["mount", "digitizer"])
def test_a_scan_that_a_failure_cuts_short_stores_nothing(field, failing):
    def fail(done, _):
        if done > 3:
            field.mount.unplug() if failing == "mount" else field.rig.digitizer.close()

    field.aim(*MAST)
    with pytest.raises(Refused, match="mount" if failing == "mount" else "sweeps"):
        field.ask("pattern_scan", on_progress=fail, **WANTED)
    assert field.ask("pattern_list")["patterns"] == []


def test_directions_are_added_by_hand_across_a_power_cut(tmp_path):
    with Rig(tmp_path, RADAR, clutter=[antenna_reflection(RANGE_M)]) as rig:
        rig.calibrate()
        ask = rig.controller.request

        def add(azimuth_deg, incidence_deg, **changes):
            seen = antenna_axes(*MAST)[:, 2] @ antenna_axes(azimuth_deg, incidence_deg)
            offset = tuple(map(float, offset_deg(seen)))
            rig.show([sphere_echo(offset_deg=offset)])
            aim = {"azimuth_deg": azimuth_deg, "incidence_deg": incidence_deg}
            return ask("pattern_add", **WANTED | aim | changes)

        assert "no motorized mount" in rig.cli(*COMMAND).stderr
        add(*MAST)
        ask("pattern_discard")
        by_hand = rig.cli(*COMMAND, "--azimuth-deg=20", "--incidence-deg=105")
        assert by_hand.stdout.startswith("Direction 1 stored")
        with pytest.raises(Refused, match=r"range_m was 10\.0 and is 11"):
            add(*MAST, range_m=11)
        steps = range(-16, 17, 4)
        offsets = [(up, right) for up in steps for right in steps if 0 < up**2 + right**2 < 350]
        aims = [rings.aim_for(MAST, offset) for offset in offsets]
        for aim in aims[:40]:
            add(*aim)
        with pytest.raises(Refused, match="end where it began"):
            ask("pattern_finish")
        add(*MAST)
        with pytest.raises(Refused, match="does not cover"):
            ask("pattern_finish")
        rig.restart()
        assert ask("pattern_list")["open_directions"] == 42
        for aim in (*aims[40:], MAST):
            add(*aim)
        assert "Pattern 0001-" in rig.cli("pattern", "finish").stdout
        entry = read_pattern(tmp_path / "state", "1")
        assert worst_error(entry.scanned) < 0.02 and rig.matrix().pattern_id == entry.id
        assert ask("pattern_list")["open_directions"] == 0
