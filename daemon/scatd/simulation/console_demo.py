"""The console on a calibrated simulator, whose scene follows the page that is being looked at."""

import os
import queue
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from scatd.simulation import field, processes
from scatd.simulation.processes import PATIENCE_S, loopback
from scatd.web.access import new_token
from scatd.web.console import Console
from scatd_protocol import Controller, NoAnswer, Refused, Subscriber

RANGE_M = 10.0
REST_S = 2.0  # between scans, at most
AZIMUTHS_DEG = [-10.0, 0.0, 10.0]
PLAN: dict[str, Any] = {
    "name": "bare soil",
    "height_m": field.HEIGHT_M,
    "incidences_deg": [10.0, 20.0, 30.0, 40.0, 50.0],
    "looks": 10,
}
RADAR = {"start_hz": 9e9, "stop_hz": 10e9, "samples": 401, "range_offset_m": 1.7}
SPHERE: dict[str, Any] = {"diameter_m": 0.3048}
ROD: dict[str, Any] = {"diameter_m": 0.008, "length_m": 0.272, "tilt_deg": 45.0}
# What stands on the pedestal for each page and step. The sizes are those that the page fills in.
ON_PEDESTAL = {
    "target": ("cylinder", ROD | {"tilt_deg": 30.0}),
    "background": ("empty", {}),
    "sphere": ("sphere", SPHERE),
    "sign": ("cylinder", ROD),
    "verify": ("sphere", {"diameter_m": 0.2032}),
    "sky": ("sky", {}),
}
IN_FIELD = ("field", "terrain")  # a visitor works the mount in the first, and the demo in the other


class Crew:
    """Does what people would do in the field. `resources` ends its two processes."""

    def __init__(self, resources: ExitStack) -> None:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="scatd-demo-")))
        self.config_path = folder / "scatd.toml"
        iq, records, control, scenes, mount = processes.free_ports(5)
        self.records, self.control = loopback(records), loopback(control)
        sections: dict[str, dict[str, Any]] = {
            "digitizer": {"endpoint": loopback(iq), "socket": "pull"},
            "radar": RADAR,
            "antenna": {"beamwidth_deg": field.BEAMWIDTH_DEG},
            "measurement": {"range_m": RANGE_M},
            "calibration": {"sweeps": 128},
            "publish": {"endpoint": self.records},
            "control": {"endpoint": self.control},
            "positioner": {
                "rotctld": f"127.0.0.1:{mount}",
                "speed_deg_s": 100,
                "settle_s": 0.05,
                "max_elevation_deg": 150,
            },
            "archive": {"max_mb": 64, "when_full": "delete_oldest"},
        }
        commands = {scenes: ["simulate", f"--port={scenes}", "--rate-hz=400"], control: ["run"]}
        processes.start_all(commands, folder, sections, resources)
        self._in_field = self._scanning = False
        with processes.uninterrupted():  # a half-made socket would hang the exit
            self._simulator = resources.enter_context(Controller(loopback(scenes), PATIENCE_S))
            self._daemon = resources.enter_context(Controller(self.control, PATIENCE_S))
            self._show("empty", {})

    def prepare(self) -> None:
        """Calibrate, verify and survey, so that every chart has something to show."""
        self._daemon.capture("background")
        for step, size in ("sphere", SPHERE), ("sign", ROD):
            self.stage(step)
            self._daemon.capture(step, range_m=RANGE_M, **size)
        self.stage("verify")
        self._daemon.capture("verify", shape="sphere", range_m=RANGE_M, **ON_PEDESTAL["verify"][1])
        self._background("sky")
        self._go_to_field()
        self._scan([0.0])
        while self._daemon.request("scan_status")["doing"]:
            time.sleep(0.1)
        self._background("empty")
        self.stage("target")

    def stage(self, name: str) -> None:
        if name not in (*IN_FIELD, *ON_PEDESTAL):
            raise Refused("the demo has no such scene")
        if name in (*IN_FIELD, "target"):  # the visitor has left the calibration
            self._daemon.request("pause", duration_s=0)
        self._scanning = name == "terrain"
        if name in IN_FIELD:
            if not self._in_field:
                self._go_to_field()
            self.keep_scanning()
            return
        if self._in_field:
            self._daemon.request("scan_abort")
            self._daemon.set(mode="point", sweeps=64)
            self._in_field = False
        self._show(*ON_PEDESTAL[name])

    def keep_scanning(self) -> None:
        """Unless a visitor has stopped the mount."""
        if self._scanning and self._daemon.request("scan_status")["scan"]["state"] == "complete":
            self._scan(AZIMUTHS_DEG)

    def _go_to_field(self) -> None:
        self._show("site", {"height_m": field.HEIGHT_M})
        self._daemon.set(mode="idle", sweeps=1, height_m=field.HEIGHT_M)
        self._in_field = True

    def _scan(self, azimuths_deg: list[float]) -> None:
        self._daemon.request("scan_run", **PLAN, azimuths_deg=azimuths_deg)

    def _background(self, name: str) -> None:
        self._show(name, {})
        self._daemon.capture("background")

    def _show(self, name: str, size: dict[str, Any]) -> None:
        change = self._simulator.request("scene", name=name, **size)
        processes.wait_for_sweeps(self._daemon, change["delivered"])


def run(say: Callable[[str], object]) -> None:
    """Until it is interrupted."""
    wishes: queue.SimpleQueue[tuple[str, Future[None]]] = queue.SimpleQueue()
    ending = threading.Event()

    def stage(name: str) -> None:
        done: Future[None] = Future()
        wishes.put((name, done))
        while not ending.is_set():
            if wait([done], 0.1).done:
                return done.result()
        raise Refused("the demo is ending")

    say("SIMULATION: calibrating a simulated radar, and surveying a field. This takes a moment.")
    with ExitStack() as resources:
        crew, token = Crew(resources), new_token()
        crew.prepare()
        clients = partial(Controller, crew.control), partial(Subscriber, crew.records)
        console = resources.enter_context(
            Console(*clients, token, stage=stage, config_path=crew.config_path)
        )
        resources.callback(ending.set)
        url = f"{console.url}#token={token}"
        say(f"The console is at {url}\nCtrl-C ends it, and nothing is kept.")
        _open_browser(url)
        while True:
            console.require_running()
            _attend(crew, wishes)


def _attend(crew: Crew, wishes: queue.SimpleQueue[tuple[str, Future[None]]]) -> None:
    try:
        name, done = wishes.get(timeout=REST_S)
    except queue.Empty:
        name, done = "", Future()
    try:
        if name:
            crew.stage(name)
        else:
            crew.keep_scanning()
    except (Refused, NoAnswer) as error:  # as when a visitor's capture is under way
        done.set_exception(error)
    else:
        done.set_result(None)


def _open_browser(url: str) -> None:
    # Without a desktop, a text browser would take over the terminal.
    if sys.platform == "darwin" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
