"""A mount behind Hamlib's rotctld, whose `RPRT 0` means only "sent": so every move is watched."""

import math
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from scatd_hw.devices.lines import Lines
from scatd_hw.devices.link import Link
from scatd_hw.devices.travel import Angles, Travel
from scatd_protocol.errors import Refused

_REPLY_S, _STALE_S = 1.5, 2.0
_POLL_AT_REST_S, _POLL_IN_MOTION_S = 0.25, 0.02
_SHORTEST_REST_S = 0.03
_UNBIDDEN_REST_S = 0.5  # longer, since the speed of a move that is not ours is unknown
_STALL_S = 1.5
_SLOWNESS = 3  # a leg may take this many times as long as speed_deg_s says
_MAX_REPLY_LINES = 4
_ECHOES = {"p": b"get_pos:", "P": b"set_pos:", "S": b"stop:"}
_POSITION = re.compile(rb"Azimuth: (-?\d{1,4}\.\d+)\nElevation: (-?\d{1,4}\.\d+)")
_NONSENSE = "it sends nonsense; check that this is rotctld's port"
_ERRORS = {
    1: "out of its own range",
    4: "not implemented",
    5: "the mount does not answer",
    6: "the serial port failed",
    8: "the mount sends nonsense",
    9: "rejected by the mount",
    11: "not available",
}


@dataclass
class _Leg:
    end: Angles
    deadline_s: float
    trespass_deg: float  # at its start, for a mount that is on its way out
    progress_s: float
    least_left_deg: float = math.inf


@dataclass
class _Move:
    goal: Angles
    asked_s: float
    leg: _Leg | None = None
    waypoints: list[Angles] = field(default_factory=list)  # after this leg


class Rotator:
    """No call but `close` waits for the mount. `fault` says why the last move failed."""

    def __init__(
        self, address: str, travel: Travel, tolerance_deg: float, speed_deg_s: float
    ) -> None:
        self.fault: str | None = None
        self._travel, self._tolerance_deg, self._speed_deg_s = travel, tolerance_deg, speed_deg_s
        # Time for two steps of the coarsest encoder that can meet the tolerance.
        self._rest_s = max(_SHORTEST_REST_S, 4 * tolerance_deg / speed_deg_s)
        self._stall_s = _STALL_S + self._rest_s
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._reading: tuple[Angles, float] | None = None
        self._anchor: Angles | None = None  # where it last was seen to have moved to
        self._rest_due_s = 0.0  # it is at rest if it is still at the anchor by then
        self._move: _Move | None = None
        self._stop_due = self._stirring = False
        self._link = Link(
            f"rotctld at {address}",
            lambda: Lines.tcp(address),
            self._exchange,
            silence_s=_REPLY_S,
            part=lambda lines: _ask(lines, "S"),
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
        return self._link.problem

    def move_to(self, goal: Angles) -> None:
        """A move under way is stopped first, since a route is safe only from rest."""
        self._travel.require_allowed(goal)
        with self._lock:
            if (here := self.angles) is None:
                raise Refused(
                    f"the mount is not connected: {self.problem or 'its angles are unknown'}",
                    "Check its power and cable, and that rotctld is running.",
                )
            self._travel.route(here, goal)
            self._stop_due |= self._stirring
            self._move, self.fault = _Move(goal, time.monotonic()), None
        self._wake.set()

    def stop(self) -> None:
        """If rotctld is out of reach, it is told on reconnection."""
        with self._lock:
            self._move, self._stop_due = None, True
        self._wake.set()

    def close(self) -> None:
        self.stop()
        self._link.close()
        self._reading = None

    def _exchange(self, lines: Lines) -> bool:
        if self._reading:
            self._wake.wait(_POLL_IN_MOTION_S if self.moving else _POLL_AT_REST_S)
        self._wake.clear()
        try:
            self._stop_if_due(lines)
            asked_s, here = time.monotonic(), _position(lines)
            with self._lock:
                self._note(here, asked_s)
                waypoint = self._steer(move, here, asked_s) if (move := self._move) else None
            if waypoint:
                self._send(lines, waypoint)
        except OSError as error:
            with self._lock:
                self._reading = None
                if self._move:
                    self._fail(f"the link was lost during the move: {error.strerror or error}")
            if self._stop_due:
                with suppress(OSError):  # it may still hear, or wake up to find our move queued
                    lines.write("+S")
            raise
        return True

    def _stop_if_due(self, lines: Lines) -> None:
        with self._lock:
            due, self._stop_due = self._stop_due, False
        if not due:
            return
        try:
            if error := _ask(lines, "S")[1]:
                raise OSError(f"it cannot stop the mount: {error}")
        except OSError:
            self._stop_due = True
            raise
        self._rest_due_s = time.monotonic() + self._rest_s

    def _send(self, lines: Lines, waypoint: Angles) -> None:
        error = _ask(lines, f"P {waypoint.azimuth_deg:.4f} {waypoint.elevation_deg:.4f}")[1]
        with self._lock:
            self._rest_due_s = time.monotonic() + self._rest_s
            if error:
                self._fail(f"rotctld refused {waypoint}: {error}")

    def _note(self, here: Angles, now_s: float) -> None:
        self._reading = here, now_s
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
                move.waypoints = self._travel.route(here, move.goal)
            elif not self._has_ended(move.leg, here, now_s):
                return None
            elif not move.waypoints:
                self._move = None
                return None
            if self._travel.crosses(here, end := move.waypoints.pop(0)):
                raise Refused(f"it came to rest at {here}, too near a keep-out sector to go on")
        except Refused as failure:
            self._fail(failure.reason)
            return None
        allowed_s = _SLOWNESS * here.apart_deg(end) / self._speed_deg_s + 2 * self._stall_s
        move.leg = _Leg(end, now_s + allowed_s, self._travel.trespass_deg(here), now_s)
        self._stirring = True
        return end

    def _has_ended(self, leg: _Leg, here: Angles, now_s: float) -> bool:
        way = f"at {here}, on its way to {leg.end}"
        depth_deg = self._travel.trespass_deg(here)
        # The way out of a sector can lead deeper, where a limit bars the nearest edge.
        if depth_deg > self._tolerance_deg and not leg.trespass_deg:
            raise Refused(f"it strayed past a limit or into a keep-out sector, {way}")
        if here.apart_deg(leg.end) <= self._tolerance_deg and not self._stirring:
            return True
        left_deg = abs(here[0] - leg.end[0]) + abs(here[1] - leg.end[1])
        if left_deg < leg.least_left_deg - self._tolerance_deg / 2:
            leg.least_left_deg, leg.progress_s = left_deg, now_s
        if leg.trespass_deg and left_deg > leg.least_left_deg + 2 * self._tolerance_deg:
            raise Refused(f"it strayed from its way out, {way}")
        if now_s - leg.progress_s > self._stall_s:
            raise Refused(f"it made no progress {way}")
        if now_s > leg.deadline_s:
            raise Refused(f"it is too slow for a speed_deg_s of {self._speed_deg_s:g}, {way}")
        return False

    def _fail(self, why: str) -> None:
        self.fault, self._move, self._stop_due = why, None, True
        self._stirring = True  # until it has been stopped, and seen at rest
        self._wake.set()


def _position(lines: Lines) -> Angles:
    values, error = _ask(lines, "p")
    if error:
        raise OSError(f"it cannot read the angles: {error}")
    if not (found := _POSITION.fullmatch(values)):
        raise OSError(_NONSENSE)
    return Angles(float(found[1]), float(found[2]))


def _ask(lines: Lines, command: str) -> tuple[bytes, str | None]:
    """The reply's values, and its error. A late reply would pass for the next, so that raises."""
    lines.write(f"+{command}")
    deadline_s, bytes_before = time.monotonic() + _REPLY_S, lines.bytes_read
    reply: list[bytes] = []
    while len(reply) < _MAX_REPLY_LINES:
        if (line := lines.read(deadline_s - time.monotonic())) is None:
            raise OSError(_NONSENSE if lines.bytes_read > bytes_before else "it is silent")
        reply.append(line)
        if not reply[0].startswith(_ECHOES[command[0]]):
            break
        if found := re.fullmatch(rb"RPRT -?(\d{1,4})", line):
            code = int(found[1])
            error = f"{_ERRORS.get(code, 'an error')} (RPRT -{code})" if code else None
            return b"\n".join(reply[1:-1]), error
    raise OSError(_NONSENSE)
