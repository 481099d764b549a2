"""A compressed day: the real daemon, a simulated site that follows the mount, and the emulators."""

import json
import signal
import threading
import tomllib
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from scatd.simulation.processes import free_ports, wait_for
from scatd.simulation.scenes import antenna_reflection
from scatd.store.archive import read_records
from scatd.truck.pointing import Direction, Tilt, levelled
from scatd_hw.emulators.nmea import NmeaEmulator
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_hw.sim.instrument import Instrument
from scatd_hw.sim.site import Site
from scatd_protocol import Refused
from support.rig import SPHERE, Rig, target

HEIGHT_M, TILT = 6.0, Tilt(pitch_deg=1.5, roll_deg=-1.0)
RADAR = Instrument(samples=201, noise_dbsm=-65, loop_dbsm=0)
PLAN = f"""
name = "day"
height_m = {HEIGHT_M}
incidences_deg = [30, 45, 60]
azimuths_deg = [40, 50, 60, 70, 80, 90]
looks = 4
"""
SCHEDULE = """
[schedule]
every_s = 2

[calibration]
diameter_m = 0.3048
range_m = 10
sphere_azimuth_deg = 120
sphere_incidence_deg = 100
sky_azimuth_deg = 100
sky_incidence_deg = 125
every_s = 6
retry_s = 2
"""


def sigma0_db(incidence_deg):
    return -2 - 0.25 * incidence_deg, -2 - 0.3 * incidence_deg, -16 - 0.2 * incidence_deg


class Truck:
    def __init__(self, folder, resources, max_age_s):
        (port,) = free_ports(1)
        self.mount = resources.enter_context(RotctldEmulator(port, speed_deg_s=900))
        self.nmea = resources.enter_context(NmeaEmulator(folder / "tty", rate_hz=10))
        self.nmea.pitch_deg, self.nmea.roll_deg = TILT.pitch_deg, -TILT.roll_deg
        self._errands = []
        sensor = {"port": str(folder / "tty"), "max_age_s": max_age_s}
        positioner = {
            "rotctld": f"127.0.0.1:{port}",
            "azimuth_offset_deg": 90,
            "elevation_offset_deg": 130,
            "elevation_sign": -1,
            "max_elevation_deg": 110,
            "keep_out": [[60, 120, 0, 110]],
            "tolerance_deg": 0.05,
            "speed_deg_s": 200,
            "settle_s": 0,
        }
        self.rig = resources.enter_context(
            Rig(
                folder,
                RADAR,
                rate_hz=500,
                clutter=[antenna_reflection(10)],
                antenna={"beamwidth_deg": 8},
                archive={"commit_s": 0.05},
                gnss=sensor,
                inclinometer=sensor | {"roll_sign": -1},
                positioner=positioner,
            )
        )
        self.rig.calibrate()
        mast = target("sphere", **SPHERE), (121.5, 98.8)  # not quite where the plan says
        self.site = Site(RADAR, self.look, HEIGHT_M, sigma0_db, self.rig.clutter, *mast)
        self.rig.digitizer.show(self.site)
        self.await_health("positioner", "ok")
        self.await_health("inclinometer", "ok")

    def look(self):
        azimuth_deg, elevation_deg = angles = self.mount.angles
        beam = levelled(Direction(90 + azimuth_deg, 130 - elevation_deg), TILT)
        in_the_middle = 42 < beam.incidence_deg < 48 and 55 < beam.azimuth_deg < 75
        if self._errands and in_the_middle and angles == self.mount.goals[-1]:  # not in passing
            self._errands.pop()()
        return beam

    def await_health(self, name, status, advice=""):
        def found():
            reading = self.rig.status()["health"]["readings"].get(name, {})
            return reading.get("status") == status and advice in reading["advice"]

        wait_for(found, f"{name} to be {status}", 40)

    def scan(self):
        return self.rig.controller.request("scan_status")["scan"] or {"id": None, "state": None}

    def await_scan(self, state):
        """A scan that ends so, and had not ended before."""
        before = self.scan()
        old_id = before["id"] if before["state"] != "running" else None

        def ended():
            status = self.rig.controller.request("scan_status")
            scans = filter(None, (status["scan"], status["previous"]))
            since_ns = before.get("started_t_ns", 0)
            return any(
                it["id"] != old_id and it["started_t_ns"] >= since_ns and it["state"] == state
                for it in scans
            )

        wait_for(ended, f"a {state} scan", 60)

    def await_refresh(self):
        before = self.rig.status()["calibration"]["id"]
        wait_for(lambda: self.rig.status()["calibration"]["id"] != before, "a refresh", 60)

    def in_mid_scan(self, action):
        """On the digitizer's thread, without whose sweeps the scan cannot run on to its end."""
        done = threading.Event()
        self._errands.append(lambda: (action(), done.set()))
        assert done.wait(60)


@pytest.fixture
def truck(tmp_path, request):
    """Its sensors' readings outlast any stall of this computer, unless a test says otherwise."""
    with ExitStack() as resources:
        yield Truck(tmp_path, resources, max_age_s=getattr(request, "param", 30))


@pytest.mark.long
@pytest.mark.parametrize("truck", [0.6], indirect=True)
def test_a_compressed_day(truck, tmp_path):
    rig, site = truck.rig, truck.site
    (tmp_path / "plan.toml").write_text(PLAN + SCHEDULE)
    assert "scheduled" in rig.cli("scan", "run", tmp_path / "plan.toml").stdout
    truck.await_scan("complete")

    def change(thing, **values):
        truck.in_mid_scan(lambda: [setattr(thing, *it) for it in values.items()])

    site.instrument = replace(RADAR, drift=1.3j, receive_h_drift=1.01)
    truck.nmea.unplug()
    truck.await_health("gnss", "warning")
    truck.await_refresh()
    truck.in_mid_scan(truck.nmea.plug)
    truck.await_health("gnss", "ok")

    stops = truck.mount.stops
    change(truck.mount, stuck=True)
    wait_for(lambda: truck.mount.stops > stops, "the stop")
    truck.await_health("scan", "warning", "no progress")
    truck.mount.stuck = False

    sphere = site.sphere
    change(site, sphere=None)
    kept = rig.status()["calibration"]["id"]
    truck.await_health("scan", "warning", "old calibration is kept")
    assert rig.status()["calibration"]["id"] == kept
    change(site, sphere=sphere, instrument=replace(RADAR, drift=-0.7, receive_h_drift=0.995))
    truck.await_refresh()

    truck.in_mid_scan(rig.kill)
    rig.start()
    truck.await_scan("complete")
    assert "aborted" in (stopped := rig.cli("stop").stdout) or "complete" in stopped
    assert "scheduled" not in stopped
    gain = rig.controller.request("calibration_show")["gain"][:, 0, 0]
    first = rig.controller.request("calibration_show", id="2")["gain"][:, 0, 0]
    assert abs(gain / first) == pytest.approx(0.7, rel=0.005)  # so the beam was on the sphere
    assert rig.stop() == 0

    records = list(read_records(tmp_path / "state", ["terrain", "scan"]))
    states = [it.fields["state"] for it in records if it.topic == "scan"]
    assert {"complete", "failed", "interrupted"} <= set(states)
    terrain = [it for it in records if it.topic == "terrain" and it.fields["scan"]]
    assert len(terrain) >= 3 * states.count("complete")
    assert {it.position is None for it in terrain} == {True, False}
    assert len({it.calibration_id for it in terrain}) >= 3
    aimed_deg = [it.fields["pointing"]["incidence_deg"] - it.incidence_deg for it in terrain]
    assert np.median(np.abs(aimed_deg)) < 0.05  # not all: the inclinometer was unplugged too
    errors, held = [], []
    for record in terrain:
        assert record.looks == 24
        assert set(record.flags) <= {"tilt_unknown", "incidence_off", "polarization_turned"}
        for name, truth_db in zip(("vv", "hh", "vh"), sigma0_db(record.incidence_deg), strict=True):
            low_db, high_db = record.sigma0_interval_db[name]
            held.append(low_db <= truth_db <= high_db)
            errors.append((record.sigma0_db[name] - truth_db) / (high_db - low_db))
    print(f"{len(terrain)} records, {np.mean(held):.0%} of intervals hold the truth")
    assert np.mean(held) > 0.8
    assert abs(np.mean(errors)) < 0.15
    assert np.max(np.abs(errors)) < 1.5


@pytest.mark.long
def test_the_commands_and_their_refusals(truck, tmp_path):
    rig, plan = truck.rig, tmp_path / "plan.toml"
    plan.write_text(PLAN.replace("80, 90", "80, 170"))
    refused = rig.cli("scan", "check", plan)
    assert (refused.returncode, "azimuth 170" in refused.stderr) == (1, True)
    plan.write_text(PLAN.replace("40, 50, 60, 70, ", ""), encoding="utf-16", newline="\r\n")
    assert "6 positions" in rig.cli("scan", "check", plan).stdout
    assert not truck.mount.goals
    assert "complete, 3 of 3" in rig.cli("scan", "run", plan).stdout
    assert json.loads(rig.cli("scan", "status", "--json").stdout)["next_t_ns"] is None

    with pytest.raises(Refused, match="incidence_deg"):
        rig.controller.request("aim", incidence_deg=float("nan"))
    rig.controller.set(mode="terrain", height_m=HEIGHT_M, sweeps=1, looks=5000, distance_m=3)
    rig.controller.request("aim", incidence_deg=35, azimuth_deg=90)
    assert truck.look() == pytest.approx((90, 35), abs=0.05)
    with rig.subscriber("terrain") as records:
        assert records.receive(0.5) is None  # parked
        truck.nmea.heading_deg, truck.nmea.speed_m_s = 30, 10
        driven = [records.receive(20) for _ in range(3)]
    assert 3 <= min(it.fields["distance_m"] for it in driven) < 6  # a stall lengthens one
    for record in driven:
        assert record.incidence_deg == pytest.approx(35, abs=0.1)
        assert record.fields["pointing"]["true_azimuth_deg"] == pytest.approx(120, abs=0.1)
    assert driven[2].position["latitude_deg"] > driven[0].position["latitude_deg"]

    truck.nmea.clock_offset_s = 500
    truck.await_health("clock", "warning", "from GNSS time")
    rig.controller.set(incidence_deg=None)
    rig.configure(positioner={"settle_s": 0.01})
    rig.daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "configuration reloaded" in rig.daemon.log, "the reload")
    truck.await_health("positioner", "ok")
    at_once = tomllib.loads(PLAN + SCHEDULE.replace("every_s = 6", "every_s = 1"))
    rig.controller.request("scan_run", **at_once)
    wait_for(lambda: rig.status()["scans"]["doing"] == "calibrating", "the refresh")
    rig.controller.request("scan_abort", keep_schedule=True)
    assert [rig.status()["scans"]["doing"] for _ in range(20)] == [None] * 20
    long_plan = {"height_m": 6, "incidences_deg": [30], "azimuths_deg": [0], "looks": 99_999}
    rig.controller.request("scan_run", **long_plan)
    with pytest.raises(Refused, match="busy scanning"):
        rig.controller.set(sweeps=2)
    stops = truck.mount.stops
    assert rig.stop() == 0
    assert truck.mount.stops > stops
