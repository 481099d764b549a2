"""rotctld's protocol, and what Hamlib's back ends do to a goal on its way to the controller."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass

from scatd_hw.devices.lanes import Box
from scatd_hw.devices.lines import Lines
from scatd_hw.devices.travel import ANY_ANGLES, Angles
from scatd_protocol.errors import Refused

# Well over Hamlib's own time-outs: 1.8 s for a GS-232, and 2.8 s for a SPID. A client that hangs
# up sooner leaves a thread behind in rotctld, and its next question queues behind that thread.
REPLY_S = 8.0
_WAIT_S = 0.02
_MAX_REPLY_LINES = 32
_NONSENSE = "it sends nonsense; check that this is rotctld's port"
_POSITION = re.compile(r"Azimuth: (-?\d{1,4}\.\d+)\nElevation: (-?\d{1,4}\.\d+)")
_ERRORS = {
    1: "out of its own range",
    4: "not implemented",
    5: "the mount does not answer",
    6: "the serial port failed",
    8: "the mount sends nonsense",
    9: "rejected by the mount",
    11: "not available",
}
_GS232, _SPID = 6, 9  # a model number's hundreds
_SPID_STEPS_DEG = (1.0, 0.5, 0.25, 0.1)
_ABOVE_STEP_DEG = 0.01  # so that single precision cannot fall to the step below


class MountError(OSError):
    """rotctld answered in full, with an error. The connection is still good."""


@dataclass(frozen=True)
class Backend:
    """Hamlib's driver for the controller, and the angles that truly reach it."""

    model: int = 0
    reach: Box = ANY_ANGLES

    @classmethod
    def from_state(cls, state: str, here: Angles) -> "Backend":
        """From the reply to `dump_state`. What that leaves out is not limited."""

        def stated(name: str, default: float) -> float:
            found = re.search(rf"^(?:{name})[:=] ?(-?\d{{1,9}}(\.\d+)?)$", state, re.MULTILINE)
            return float(found[1]) if found else default

        model = int(stated("Rotor Model", 0))
        left = stated("Minimum Azimuth|min_az", ANY_ANGLES[0])
        right = stated("Maximum Azimuth|max_az", ANY_ANGLES[1])
        bottom = stated("Minimum Elevation|min_el", ANY_ANGLES[2])
        top = stated("Maximum Elevation|max_el", ANY_ANGLES[3])
        if model // 100 == _GS232:  # it has no minus sign: Hamlib sends -10° as 350°
            left, bottom = max(left, 0), max(bottom, 0)
        if stated("South Zero|south_zero", 0):  # the halves are swapped, so 179° is far from 180°
            left = 180 * (here.azimuth_deg // 180)
            right = left + 179
        return cls(model, (left, right, bottom, top))

    def require_fine_enough(self, goal: Angles, tolerance_deg: float) -> None:
        off_deg = max(abs(angle_deg - round(angle_deg)) for angle_deg in goal)
        if self.model // 100 == _GS232 and off_deg > tolerance_deg:
            raise Refused(
                f"a GS-232 moves in whole degrees, so it cannot reach {goal}",
                "Set tolerance_deg under [positioner] to 0.5 or more.",
            )

    def to_send(self, goal: Angles, tolerance_deg: float) -> Angles:
        """The angles to ask for, so that the mount comes to the step nearest the goal."""
        if self.model // 100 != _SPID:
            return goal
        # Hamlib rounds down to the controller's step, and does not tell it. What suits the
        # coarsest step that can meet the tolerance suits the finer ones too.
        step_deg = next((deg for deg in _SPID_STEPS_DEG if deg <= 2 * tolerance_deg), 0.1)

        def raised(angle_deg: float, highest_deg: float) -> float:
            nearest_deg = step_deg * math.ceil(angle_deg / step_deg - 0.5)
            return min(max(nearest_deg, round(angle_deg, 1)) + _ABOVE_STEP_DEG, highest_deg)

        return Angles(raised(goal[0], self.reach[1]), raised(goal[1], self.reach[3]))


class Rotctld:
    """One connection. While a reply is awaited, `waiting` is told for how long, and may raise."""

    def __init__(self, lines: Lines, waiting: Callable[[float], object]) -> None:
        self._lines, self._waiting = lines, waiting

    def backend(self) -> Backend:
        # A server may meet an unknown command with silence, so one that all know comes after it.
        self._lines.write("+\\dump_state")
        state, position = self._ask("p", "get_pos:", "it cannot read the angles", preamble=True)
        return Backend.from_state(state, _angles(position))

    def position(self) -> Angles:
        return _angles(self._ask("p", "get_pos:", "it cannot read the angles")[1])

    def set_position(self, goal: Angles) -> None:
        command = f"P {goal.azimuth_deg:.4f} {goal.elevation_deg:.4f}"
        self._ask(command, "set_pos:", f"rotctld refused {goal}")

    def stop(self) -> None:
        self._ask("S", "stop:", "it cannot stop the mount")

    def stop_and_leave(self) -> None:
        """Awaits no reply: rotctld obeys in its turn, though the client has gone."""
        self._lines.write("+S")

    def _ask(
        self, command: str, echo: str, failure: str, preamble: bool = False
    ) -> tuple[str, str]:
        """What came before the command's echo, and the values after it."""
        self._lines.write(f"+{command}")
        asked_s, bytes_before = time.monotonic(), self._lines.bytes_read
        before: list[str] = []
        reply: list[str] = []
        while len(before) + len(reply) < _MAX_REPLY_LINES:
            if (raw := self._lines.read(_WAIT_S)) is None:
                self._waiting(waited_s := time.monotonic() - asked_s)
                if waited_s > REPLY_S:
                    heard = self._lines.bytes_read > bytes_before
                    raise OSError(_NONSENSE if heard else "it is silent")
                continue
            line = raw.decode("ascii", "replace")
            if not reply and not line.startswith(echo):
                if not (preamble and line.isprintable()):
                    break
                before.append(line)
            elif found := re.fullmatch(r"RPRT -?(\d{1,4})", line):
                if code := int(found[1]):
                    raise MountError(f"{failure}: {_ERRORS.get(code, 'an error')} (RPRT -{code})")
                return "\n".join(before), "\n".join(reply[1:])
            else:
                reply.append(line)
        raise OSError(_NONSENSE)


def _angles(values: str) -> Angles:
    if not (found := _POSITION.fullmatch(values)):
        raise OSError(_NONSENSE)
    return Angles(float(found[1]), float(found[2]))
