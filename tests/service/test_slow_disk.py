"""The real daemon, on a disk whose every sync hangs for as long as the test says."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from scatd.simulation.processes import free_ports, wait_for
from scatd.store.history import read_state
from scatd.store.scans import read_scan_state
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_protocol import Controller, NoAnswer, Refused
from support.rig import RANGE_M, SPHERE, Rig, target

HANGING = """
import contextlib, os, time

def fsync(descriptor, real=os.fsync):
    with contextlib.suppress(FileNotFoundError):
        while open("hang").read() in os.readlink(f"/proc/self/fd/{descriptor}"):
            open("hanging", "w").close()
            time.sleep(0.01)
    real(descriptor)

os.fsync = fsync
"""
PLAN = {"height_m": 8, "incidences_deg": [40], "azimuths_deg": [0], "looks": 8}


class SlowDisk:
    def __init__(self, folder, resources):
        self.mount = resources.enter_context(RotctldEmulator(*free_ports(1), speed_deg_s=5))
        positioner = {"rotctld": self.mount.address, "settle_s": 0}
        sections = {"antenna": {"beamwidth_deg": 8}, "positioner": positioner}
        self.rig = resources.enter_context(Rig(folder, rate_hz=500, **sections))
        (folder / "sitecustomize.py").write_text(HANGING)
        self.rig.kill()
        self.rig.start(env={"PYTHONPATH": str(folder)})
        self._folder, self._clients = folder, resources.enter_context(ThreadPoolExecutor(4))

    def ask(self, command, **arguments):
        """From another client, whose answer is a future."""

        def request():
            with Controller(self.rig.sections["control"]["endpoint"], 30) as controller:
                return controller.request(command, **arguments)

        return self._clients.submit(request)

    @contextmanager
    def hanging(self, cause, folder=""):
        """Syncs within that folder of the store hang, or all."""
        (self._folder / "hanging").unlink(missing_ok=True)
        (self._folder / "next").write_text(folder)
        (self._folder / "next").rename(self._folder / "hang")
        try:
            outcome = cause()
            wait_for((self._folder / "hanging").exists, "a sync")
            yield outcome
        finally:
            (self._folder / "hang").unlink()


@pytest.fixture
def disk(tmp_path):
    with ExitStack() as resources:
        yield SlowDisk(tmp_path, resources)


@pytest.mark.long
def test_sweeps_flow_under_the_old_settings_until_a_change_is_durable(disk, tmp_path):
    rig = disk.rig
    rig.show([target("sphere", **SPHERE)])
    request = {"target": "sphere", "range_m": RANGE_M, **SPHERE}
    with disk.hanging(lambda: disk.ask("capture", **request)) as captured:
        assert rig.profile() and rig.status()["calibration"] is None and not captured.done()
    assert captured.result()["calibration"]["id"] == rig.status()["calibration"]["id"]

    before = rig.matrix()
    with disk.hanging(lambda: disk.ask("set", sweeps=8)) as first:
        second, during = disk.ask("set", gate_m=3.0), rig.matrix()
        assert (during.sweeps, during.settings_id) == (before.sweeps, before.settings_id)
        assert not (first.done() or second.done())
    stored = second.result()["measurement"], read_state(tmp_path / "state").settings
    assert [(it["sweeps"], it["gate_m"]) for it in stored] == [(8, 3.0)] * 2

    rig.configure(measurement={"sweeps": 4})
    with disk.hanging(lambda: rig.daemon.process.send_signal(signal.SIGHUP)):
        assert rig.matrix().sweeps == 8
        wait_for(lambda: rig.status()["health"]["readings"]["disk"]["status"] == "fault", "a fault")
    wait_for(lambda: rig.matrix().sweeps == 4, "the reload")


@pytest.mark.long
def test_a_stop_does_not_wait_for_the_disk(disk, tmp_path):
    rig, mount = disk.rig, disk.mount
    wait_for(lambda: rig.status()["health"]["readings"]["positioner"]["status"] == "ok", "rotctld")
    start, moving = mount.angles, disk.ask("aim", azimuth_deg=0, incidence_deg=80)
    wait_for(lambda: mount.angles != start, "the move")
    with disk.hanging(lambda: disk.ask("note", text="rain")) as noted:
        rig.controller.request("scan_abort")
        with pytest.raises(Refused, match="stopped"):
            moving.result()
    assert noted.result()["text"] == "rain"

    with disk.hanging(lambda: disk.ask("scan_run", **PLAN, schedule={"every_s": 60})) as planned:
        stopped = disk.ask("scan_abort")
        wait_for(lambda: rig.controller.request("scan_status")["plan"] is None, "the stop")
    planned.result()
    assert stopped.result()["doing"] is None
    assert read_scan_state(tmp_path / "state").plan is None

    with disk.hanging(lambda: disk.ask("scan_run", **PLAN, schedule={"every_s": 60})) as planned:
        rig.controller.request("scan_abort", keep_schedule=True)
    planned.result()
    rig.profile()
    status = rig.controller.request("scan_status")
    assert status["plan"] is not None and (status["doing"], status["scan"]) == (None, None)


@pytest.mark.long
def test_a_capture_waits_for_the_change_before_it_and_outlasts_a_shutdown(disk, tmp_path):
    rig = disk.rig
    rig.controller.capture("background")
    rig.show([target("sphere", **SPHERE)])
    request = {"target": "sphere", "range_m": RANGE_M, **SPHERE}
    with disk.hanging(lambda: disk.ask("clear_background")) as cleared:
        captured = disk.ask("capture", **request)
        wait_for(lambda: rig.status()["capture"], "the capture")
        for _ in range(4):  # longer than a backlog is let pass
            rig.profile()
        assert rig.status()["capture"]["done"] == 0
    assert cleared.result() == {} and captured.result()
    assert read_state(tmp_path / "state").calibration.background_id is None

    with disk.hanging(lambda: disk.ask("capture", **request), "/calibrations/") as captured:
        rig.daemon.process.terminate()
        with pytest.raises(NoAnswer), Controller(rig.sections["control"]["endpoint"], 1) as late:
            while late.request("status"):  # until the loop has ended
                pass
    assert captured.result()["calibration"]["id"] == read_state(tmp_path / "state").calibration.id
    assert rig.daemon.process.wait(30) == 0
