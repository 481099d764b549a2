"""How long the loop is held up by each command, under all the sweeps that it will take.

python benchmarks/stalls.py. The figures are in docs/validation.md.
"""

import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

from scatd.simulation.processes import free_ports, wait_for
from scatd.simulation.scenes import antenna_reflection
from scatd_hw.emulators.rotctld import RotctldEmulator
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.site import Site
from scatd_protocol import Controller
from support.rig import RANGE_M, ROD, SPHERE, Rig, target
from support.scanning import RADAR, sphere_echo

RADAR = replace(RADAR, samples=1024)
MAST, HEIGHT_M = {"azimuth_deg": 20.0, "incidence_deg": 105.0}, 8.0
DIHEDRAL = {"length_m": 0.1, "width_m": 0.08}
PLAN = {"height_m": HEIGHT_M, "incidences_deg": [30, 50], "azimuths_deg": [10, 30], "looks": 500}
NOISE = np.random.default_rng(0).integers(-1, 2, 2**25, np.int8)
KEEP_OUT = [[40 + 8 * at, 44 + 8 * at, 10 * (at % 2), 150 + 10 * (at % 2)] for at in range(16)]


class Flooding:
    """Makes a view's sweeps once for each direction, since they are wanted faster than that."""

    def __init__(self, view, look=lambda: None):
        self.view, self.instrument, self._look, self._held = view, view.instrument, look, None

    def sweeps(self, count, rng):
        if self._held is None or self._held[0] != self._look():
            self._held = self._look(), self.view.sweeps(count, rng)
        held, start = self._held[1], rng.integers(len(NOISE) // 2)
        return held + NOISE[start : start + held.size].reshape(held.shape)  # or they would repeat

    def loop(self, count, rng):
        return None


class Timer:
    """Asks for the status without pause, as a stop would be asked for."""

    def __init__(self, endpoint, resources):
        self._waits_ms, self.turn_ms, self._done = [], 0.0, threading.Event()
        self._controller = resources.enter_context(Controller(endpoint, 30))
        thread = threading.Thread(target=self._ask)
        thread.start()
        resources.callback(thread.join)
        resources.callback(self._done.set)

    def _ask(self):
        while not self._done.wait(0.01):
            start_s = time.monotonic()
            readings = self._controller.request("status")["health"]["readings"]
            self._waits_ms.append(1000 * (time.monotonic() - start_s))
            self.turn_ms = max(self.turn_ms, readings["loop"]["value"])

    @contextmanager
    def __call__(self, label):
        self._waits_ms = [0.0]
        yield
        time.sleep(0.5)  # the first looks under the change
        slowest_ms = max(self._waits_ms)
        print(
            f"{label:24} slowest answer {slowest_ms:4.0f} ms; longest turn {self.turn_ms:4.0f} ms"
        )


def calibrate(rig, timed):
    def show(*echoes):
        rig.digitizer.show(Flooding(Exposure(RADAR, [*rig.clutter, *echoes])))
        time.sleep(0.5)

    ask, capture, where = rig.controller.request, rig.controller.capture, {"range_m": RANGE_M}
    with timed("capture background"):
        show()
        capture("background")
    with timed("capture known"):
        for shape, sizes in [("dihedral", DIHEDRAL | {"tilt_deg": it}) for it in (0, 22.5)]:
            show(target(shape, **sizes))
            capture("known", shape=shape, **sizes, **where)
        show(sphere_echo())
        capture("known", shape="sphere", **SPHERE, **where)
    with timed("calibration solve"):
        ask("calibration_solve")
    with timed("capture sphere, verify"):
        capture("sphere", **SPHERE, afresh=True)
        capture("verify", shape="sphere", **SPHERE, **where)
    with timed("capture sign"):
        show(target("cylinder", **ROD))
        capture("sign", **ROD, **where)
    with timed("calibration use, show"):
        ask("calibration_use", id=ask("calibration_list")["current"])
        ask("calibration_show")


def measure(rig, timed):
    ask = rig.controller.request
    with timed("aim, among 16 sectors"):
        ask("aim", azimuth_deg=175, incidence_deg=100)
        ask("aim", **MAST)
    with timed("capture beam"):
        ask("pattern_scan", **SPHERE, range_m=RANGE_M, sweeps=32)
    with timed("set a wide gate"):
        ask("set", gate_m=30.0, range_m=20.0)
    with timed("set terrain"):
        ask("aim", azimuth_deg=20, incidence_deg=40)
        ask("set", mode="terrain", height_m=HEIGHT_M, sweeps=1, looks=4096)
        time.sleep(2)
    with timed("set a deep gate"):
        ask("set", below_m=18.0, subbands=4)
        time.sleep(2)
    with timed("record, note, fetch"):
        ask("record", sweeps=4096)
        ask("note", text="rain")
        ask("notes")
        ask("fetch", max_bytes=2**20)
    with timed("scan, and stop"):
        ask("scan_run", **PLAN)
        wait_for(lambda: ask("scan_status")["scan"]["state"] != "running", "the scan", 60)
        ask("scan_run", **PLAN)
        ask("scan_abort")
    with timed("amend"):
        words = (
            "--since",
            "2020-01-01",
            "--height-m",
            "8.2",
            "--kind",
            "terrain",
            "--reason",
            "tape",
        )
        done = rig.cli("amend", *words)
        assert done.returncode == 0, done.stderr
    with timed("reload"):
        rig.configure(antenna={"beamwidth_deg": 9}, positioner={"settle_s": 0.01})
        rig.daemon.process.send_signal(signal.SIGHUP)
        time.sleep(2)
    with timed("pattern drop, use"):
        ask("pattern_drop")
        ask("pattern_use", id="1")


def main(folder, resources):
    (port,) = free_ports(1)
    mount = resources.enter_context(RotctldEmulator(port, speed_deg_s=900))
    positioner = {"rotctld": f"127.0.0.1:{port}", "max_elevation_deg": 160, "settle_s": 0}
    positioner |= {"tolerance_deg": 0.05, "speed_deg_s": 200, "keep_out": KEEP_OUT}
    sections = {"antenna": {"beamwidth_deg": 8}, "positioner": positioner}
    clutter = [antenna_reflection(RANGE_M)]
    rig = resources.enter_context(Rig(folder, RADAR, clutter=clutter, rate_hz=1e6, **sections))
    timed = Timer(rig.sections["control"]["endpoint"], resources)
    calibrate(rig, timed)
    mast = sphere_echo(), tuple(MAST.values())
    site = Site(RADAR, lambda: mount.angles, HEIGHT_M, lambda _: (-9, -12, -28), clutter, *mast)
    rig.digitizer.show(Flooding(site, lambda: mount.angles))
    measure(rig, timed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        main(Path(name), stack)
