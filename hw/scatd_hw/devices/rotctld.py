"""A mount behind Hamlib's rotctld, whose `RPRT 0` means only "sent": so every move is watched."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from scatd_hw.devices.hamlib import REPLY_S, Backend, MountError, Rotctld
from scatd_hw.devices.leg import Leg
from scatd_hw.devices.lines import Lines
from scatd_hw.devices.link import Link
from scatd_hw.devices.travel import Angles, Travel
from scatd_protocol.errors import Refused

_STALE_S = 3.5  # a SPID at 600 baud needs 2.7 s to be read, be given a goal and be read again
_POLL_AT_REST_S, _POLL_IN_MOTION_S = 0.25, 0.02
_SHORTEST_REST_S = 0.03
_UNBIDDEN_REST_S = 0.5  # longer, since the speed of a move that is not ours is unknown
_STALL_S = 1.5
_PARTING_S = 2.0  # at most, for a mount that is moving to take its last stop
_LETTING_GO_S = 0.05


@dataclass
class _Move:
    goal: Angles
    asked_s: float
    leg: Leg | None = None
    waypoints: list[Angles] = field(default_factory=list)  # after this leg


class Rotator:
    """No call but `close` waits for the mount. `fault` says why the last move failed.

    `travel` is the one given, cut down to the controller's own range once that is known.
    """

    def __init__(
        self, address: str, travel: Travel, tolerance_deg: float, speed_deg_s: float
    ) -> None:
        self.fault: str | None = None
        self.travel = travel
        self._tolerance_deg, self._speed_deg_s = tolerance_deg, speed_deg_s
        # Time for two steps of the coarsest encoder that can meet the tolerance.
        self._rest_s = max(_SHORTEST_REST_S, 4 * tolerance_deg / speed_deg_s)
        self._stall_s = _STALL_S + self._rest_s
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._backend = Backend()
        self._reading: tuple[Angles, float] | None = None
        self._trouble: str | None = None  # why it is not being read
        self._anchor: Angles | None = None  # where it last was seen to have moved to
        self._rest_due_s = 0.0  # it is at rest if it is still at the anchor by then
        self._move: _Move | None = None
        self._stop_due = self._stirring = False
        self._leave_by_s = math.inf
        self._name = f"rotctld at {address}"
        self._link = Link(
            self._name,
            lambda: Lines.tcp(address),
            self._exchange,
            silence_s=REPLY_S,
            part=lambda lines: Rotctld(lines, self._waiting).stop(),
        )

    @property
    def angles(self) -> Angles | None:
        reading = self._reading
        return reading[0] if reading and time.monotonic() - reading[1] < _STALE_S else None

    @property
    def moving(self) -> bool:
        with self._lock:
            return self._move is not None or self._stirring

    @property
    def problem(self) -> str | None:
        return self._link.problem or self._trouble

    def move_to(self, goal: Angles) -> None:
        """A move under way is stopped first, since a route is safe only from rest."""
        self.travel.require_allowed(goal)
        with self._lock:
            if (here := self.angles) is None:
                raise Refused(
                    f"the mount is not connected: {self.problem or 'its angles are unknown'}",
                    "Check its power and cable, and that rotctld is running.",
                )
            self._backend.require_fine_enough(goal, self._tolerance_deg)
            self.travel.route(here, goal)
            self._stop_due |= self._stirring
            self._move, self.fault = _Move(goal, time.monotonic()), None
        self._wake.set()

    def stop(self) -> None:
        """If rotctld is out of reach, it is told on reconnection."""
        with self._lock:
            self._move, self._stop_due = None, True
        self._wake.set()

    def close(self, wait: bool = True) -> None:
        """The mount gets its stop, whether or not that is waited for."""
        patience_s = _PARTING_S if self.moving else 0.0
        self._leave_by_s = time.monotonic() + patience_s
        self.stop()
        self._link.close(patience_s + _LETTING_GO_S if wait else 0)
        self._reading = None

    def _exchange(self, lines: Lines) -> bool:
        rotctld = Rotctld(lines, self._waiting)
        if self._reading or self._trouble:
            hurried = self._reading and self.moving
            self._wake.wait(_POLL_IN_MOTION_S if hurried else _POLL_AT_REST_S)
        self._wake.clear()
        try:
            self._stop_if_due(rotctld)
            if self._reading is None:  # it may be another rotctld by now
                self._backend = rotctld.backend()
                self.travel = self.travel.within(self._backend.reach)
            asked_s, here = time.monotonic(), rotctld.position()
            with self._lock:
                self._note(here, asked_s)
                waypoint = self._steer(move, here, asked_s) if (move := self._move) else None
            if waypoint:
                self._send(rotctld, waypoint)
        except MountError as error:
            self._lose(str(error))
        except OSError as error:
            self._lose(str(error.strerror or error))
            if self._stop_due:
                with suppress(OSError):  # it may still hear, or wake up to find our move queued
                    rotctld.stop_and_leave()
            raise
        return True

    def _waiting(self, waited_s: float) -> None:
        if time.monotonic() > self._leave_by_s:
            raise OSError("it was closed")
        if waited_s > _STALE_S:
            self._lose("it is silent")

    def _lose(self, why: str) -> None:
        with self._lock:
            self._reading = None
            if self._move:
                self._fail(f"the link was lost during the move: {why}")
            self._trouble = f"{self._name}: {why}"

    def _stop_if_due(self, rotctld: Rotctld) -> None:
        with self._lock:
            # A GS-232 acknowledges nothing, so a stop counts only while the mount is being read.
            due, self._stop_due = self._stop_due, self._stop_due and self._reading is None
        if not due:
            return
        try:
            rotctld.stop()
        except OSError:
            self._stop_due = True
            raise
        self._rest_due_s = time.monotonic() + self._rest_s

    def _send(self, rotctld: Rotctld, waypoint: Angles) -> None:
        try:
            rotctld.set_position(self._backend.to_send(waypoint, self._tolerance_deg))
        except MountError as error:
            with self._lock:
                self._fail(str(error))
        self._rest_due_s = time.monotonic() + self._rest_s

    def _note(self, here: Angles, now_s: float) -> None:
        self._reading, self._trouble = (here, now_s), None
        self._anchor = self._anchor or here
        if here.apart_deg(self._anchor) > self._tolerance_deg / 2:
            unbidden = not self._stirring or self._rest_due_s > now_s + self._rest_s
            rest_s = max(self._rest_s, _UNBIDDEN_REST_S if unbidden else 0)
            self._anchor, self._rest_due_s, self._stirring = here, now_s + rest_s, True
        elif now_s >= self._rest_due_s and not self._stop_due:
            self._stirring = False

    def _steer(self, move: _Move, here: Angles, now_s: float) -> Angles | None:
        """The waypoint to send now, if any."""
        try:
            if move.leg is None:
                if self._stirring or self._stop_due:
                    if now_s - move.asked_s > 2 * self._stall_s:
                        raise Refused("it did not come to rest before the move")
                    return None
                move.waypoints = self.travel.route(here, move.goal)
            elif self._stirring or here.apart_deg(move.leg.end) > self._tolerance_deg:
                move.leg.require_sound(here, now_s)
                return None
            elif not move.waypoints:
                self._move = None
                return None
            if self.travel.crosses(here, end := move.waypoints.pop(0)):
                raise Refused(f"it came to rest at {here}, too near a keep-out sector to go on")
        except Refused as failure:
            self._fail(failure.reason)
            return None
        move.leg = Leg(
            here,
            end,
            self.travel,
            tolerance_deg=self._tolerance_deg,
            speed_deg_s=self._speed_deg_s,
            stall_s=self._stall_s,
        )
        self._stirring = True
        return end

    def _fail(self, why: str) -> None:
        self.fault, self._move, self._stop_due = why, None, True
        self._stirring = True  # until it has been stopped, and seen at rest
        self._wake.set()
