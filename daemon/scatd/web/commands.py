"""The changes that the console can ask for. The daemon judges their values."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from scatd.config import Measurement
from scatd.truck.plan import Plan
from scatd.web.plans import PlanFolder
from scatd.web.views import View, plain
from scatd_protocol import Controller, Refused

_SIZES = {"diameter_m", "edge_m", "length_m", "tilt_deg", "range_m"}
ARGUMENTS = {
    "unlock": set(),  # does nothing, and so tells whether the token fits
    "set": set(Measurement.model_fields),
    "note": {"text"},
    "pause": {"duration_s"},
    "capture": {"target", "shape", "sky", "afresh", "accept_gain_change", *_SIZES},
    "cancel": set(),
    "calibration_use": {"id"},
    "aim": {"incidence_deg", "azimuth_deg"},
    "scan_run": set(Plan.model_fields),
    "scan_file": {"file"},  # runs a plan from the console's folder
    "scan_resume": set(),
    "scan_abort": set(),
}
TARGETS = ("background", "sphere", "sign", "verify")
MOVES = ("aim", "scan_run", "scan_file", "scan_resume")
MAX_MOVE_DELAY_S = 10.0

Stage = Callable[[str], object]


class Commands:
    """`run` blocks, and may be called from several threads. Only the demo has a `stage`."""

    def __init__(
        self, connect: Callable[[], Controller], plans: PlanFolder, stage: Stage | None = None
    ) -> None:
        self._connect, self._plans, self._stage = connect, plans, stage
        self._allowed = ARGUMENTS | ({"stage": {"scene"}} if stage else {})
        self._cancelled = threading.Event()
        self._stopped_s = -math.inf
        # One of each at a time, so that there is always a thread free for stopping the mount.
        self._running = {name: threading.Lock() for name in self._allowed}

    def run(self, command: str, arguments: dict[str, Any], seen_s: float | None = None) -> View:
        """`seen_s` is the console's clock in the last update that the page had."""
        self._check(command, arguments)
        if command == "scan_abort":  # never refused, even while another is on its way
            self._stopped_s = time.monotonic()
            return self._ask(command, arguments)
        if command in MOVES:
            self._require_timely(seen_s)
        elif command == "cancel":
            self.cancel()
        if command in ("cancel", "unlock"):
            return {}
        if not self._running[command].acquire(blocking=False):
            raise Refused("the console is still busy with the last command", "Wait for it to end.")
        try:
            if self._stage and command == "stage":
                self._stage(str(arguments.get("scene")))
                return {}
            if command == "scan_file":
                plan = self._plans.read(str(arguments.get("file")))
                return self._ask("scan_run", plan.model_dump(mode="json"))
            return self._ask(command, arguments)
        finally:
            self._running[command].release()

    def cancel(self) -> None:
        self._cancelled.set()

    def _ask(self, command: str, arguments: dict[str, Any]) -> View:
        if is_capture := command == "capture":
            self._cancelled.clear()
        with self._connect() as daemon:
            on_progress = self._go_on if is_capture else None
            result = daemon.request(command, on_progress=on_progress, **arguments)
            if is_capture and arguments["target"] == "background":
                status = daemon.request("status")
                result["is_sky"] = bool(status["sky"]) and status["sky"] == status["background"]
            return plain(result)

    def _go_on(self, *_: int) -> None:
        if self._cancelled.is_set():  # a Controller cancels the capture that it is leaving
            raise Refused("the capture was cancelled", "The history shows if it had just finished.")

    def _require_timely(self, seen_s: float | None) -> None:
        """A bad link can deliver a command long after it was given, or after a later stop."""
        now_s = time.monotonic()
        if seen_s is None or not max(now_s - MAX_MOVE_DELAY_S, self._stopped_s) <= seen_s <= now_s:
            raise Refused(
                "the command came late, or after a stop, so the mount was not moved",
                "Give it again.",
            )

    def _check(self, command: str, arguments: dict[str, Any]) -> None:
        if command not in self._allowed:
            raise Refused("the console has no such command", "Use the scatd command line.")
        if unknown := arguments.keys() - self._allowed[command]:
            raise Refused(f"the console's {command} does not take {min(unknown)[:40]!r}")
        if command == "capture" and arguments.get("target") not in TARGETS:
            raise Refused(f"the console captures only {', '.join(TARGETS)}")
        for name, value in arguments.items():
            if not all(map(_can_be_sent, _members(value))):
                raise Refused(f"{name} must be made of numbers or text")


def _members(value: object) -> list[object]:
    match value:
        case dict():
            return [*value, *value.values()]
        case list():
            return value
    return [value]


def _can_be_sent(value: object) -> bool:
    if isinstance(value, str):  # JSON can spell half a character, which UTF-8 cannot
        return not any("\ud800" <= letter <= "\udfff" for letter in value)
    return isinstance(value, int | float) and abs(value) < 1e9
