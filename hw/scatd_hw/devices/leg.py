"""One straight part of a move, and the signs that it is going wrong."""

from scatd_hw.devices.travel import Angles, Travel
from scatd_protocol.errors import Refused

_SLOWNESS = 3  # a leg may take this many times as long as speed_deg_s says
_LEAST_PLAY_DEG = 1.0  # of backlash, overshoot and an encoder's flicker


class Leg:
    def __init__(
        self,
        start: Angles,
        end: Angles,
        travel: Travel,
        *,
        tolerance_deg: float,
        speed_deg_s: float,
        stall_s: float,
    ) -> None:
        self.end = end
        self._travel, self._tolerance_deg = travel, tolerance_deg
        self._speed_deg_s, self._stall_s = speed_deg_s, stall_s
        self._allowed_s = _SLOWNESS * start.apart_deg(end) / speed_deg_s + 2 * stall_s
        # The way out of a sector can lead deeper, where a limit bars the nearest edge.
        self._on_way_out = travel.trespass_deg(start) > 0
        self._play_deg = max(_LEAST_PLAY_DEG, 2 * tolerance_deg)
        self._least_left_deg = self._left_deg(start)
        self._left_at_progress_deg = sum(self._least_left_deg)
        self._began_s: float | None = None
        self._progress_s = 0.0

    def require_sound(self, here: Angles, now_s: float) -> None:
        """Its time runs from the first call, since a slow controller takes a second to be told."""
        if self._began_s is None:
            self._began_s = self._progress_s = now_s
        way = f"at {here}, on its way to {self.end}"
        if self._travel.trespass_deg(here) > self._tolerance_deg and not self._on_way_out:
            raise Refused(f"it strayed past a limit or into a keep-out sector, {way}")
        left_deg = self._left_deg(here)
        axes = list(zip(left_deg, self._least_left_deg, strict=True))
        if any(left > least + self._play_deg for left, least in axes):
            raise Refused(f"it strayed away from its goal, {way}")
        self._least_left_deg = [min(axis) for axis in axes]
        if sum(left_deg) < self._left_at_progress_deg - self._tolerance_deg / 2:
            self._left_at_progress_deg, self._progress_s = sum(left_deg), now_s
        if now_s - self._progress_s > self._stall_s:
            raise Refused(f"it made no progress {way}")
        if now_s - self._began_s > self._allowed_s:
            raise Refused(f"it is too slow for a speed_deg_s of {self._speed_deg_s:g}, {way}")

    def _left_deg(self, here: Angles) -> list[float]:
        return [abs(to - at) for at, to in zip(here, self.end, strict=True)]
