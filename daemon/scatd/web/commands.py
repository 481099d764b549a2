"""The few changes that the console can ask for. The daemon judges their values."""

import threading
from collections.abc import Callable
from typing import Any

from scatd.web.views import View, plain
from scatd_protocol import Controller, Refused

_SIZES = {"diameter_m", "edge_m", "length_m", "tilt_deg", "range_m"}
ARGUMENTS = {
    "unlock": set(),  # does nothing, and so tells whether the token fits
    "capture": {"target", "shape", "afresh", "accept_gain_change", *_SIZES},
    "cancel": set(),
    "scan_abort": set(),
    "calibration_use": {"id"},
}
TARGETS = ("background", "sphere", "sign", "verify")

Stage = Callable[[str], object]


class Commands:
    """`run` blocks, and may be called from several threads. Only the demo has a `stage`."""

    def __init__(self, connect: Callable[[], Controller], stage: Stage | None = None) -> None:
        self._connect, self._stage = connect, stage
        self._allowed = ARGUMENTS | ({"stage": {"scene"}} if stage else {})
        self._cancelled = threading.Event()
        # Stopping the mount has a lane of its own, so it never waits for a capture.
        self._lanes = {name: threading.Lock() for name in ("scan_abort", "stage", "other")}

    def run(self, command: str, arguments: dict[str, Any]) -> View:
        self._check(command, arguments)
        if command == "cancel":
            self.cancel()
        if command in ("cancel", "unlock"):
            return {}
        lane = self._lanes.get(command, self._lanes["other"])
        if not lane.acquire(blocking=False):
            raise Refused("the console is still busy with the last command", "Wait for it to end.")
        try:
            if self._stage and command == "stage":
                self._stage(str(arguments.get("scene")))
                return {}
            return self._ask(command, arguments)
        finally:
            lane.release()

    def cancel(self) -> None:
        self._cancelled.set()

    def _ask(self, command: str, arguments: dict[str, Any]) -> View:
        if command == "capture":
            self._cancelled.clear()
        with self._connect() as daemon:
            return plain(daemon.request(command, on_progress=self._go_on, **arguments))

    def _go_on(self, *_: int) -> None:
        if self._cancelled.is_set():  # a Controller cancels the capture that it is leaving
            raise Refused("the capture was cancelled", "The history shows if it had just finished.")

    def _check(self, command: str, arguments: dict[str, Any]) -> None:
        if command not in self._allowed:
            raise Refused("the console has no such command", "Use the scatd command line.")
        if unknown := arguments.keys() - self._allowed[command]:
            raise Refused(f"the console's {command} does not take {min(unknown)[:40]!r}")
        if command == "capture" and arguments.get("target") not in TARGETS:
            raise Refused(f"the console captures only {', '.join(TARGETS)}")
        for name, value in arguments.items():
            is_number = isinstance(value, int | float) and abs(value) < 1e9
            if not (is_number or (isinstance(value, str) and value.isascii())):
                raise Refused(f"{name} must be a number or a word")
