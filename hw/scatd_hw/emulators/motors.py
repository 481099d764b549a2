"""What the emulated mounts share: two axes that run to a goal."""

import threading
import time

from scatd_hw.devices.travel import Angles


class Motors:
    """Each axis runs at `speed_deg_s`, and goes on to its goal when the link is lost."""

    def __init__(self, speed_deg_s: float) -> None:
        self.stops = 0
        self.goals: list[Angles] = []
        self._speed_deg_s, self._stuck = speed_deg_s, False
        self._start = self._goal = Angles(0.0, 0.0)
        self._start_s = time.monotonic()
        self._lock = threading.RLock()

    @property
    def angles(self) -> Angles:
        """Setting them puts the mount there, as a push would. It stays if it had no goal."""
        with self._lock:
            reach_deg = 0 if self._stuck else self._speed_deg_s * (time.monotonic() - self._start_s)
            axes = zip(self._start, self._goal, strict=True)
            return Angles(*(min(max(to, at - reach_deg), at + reach_deg) for at, to in axes))

    @angles.setter
    def angles(self, angles: Angles) -> None:
        with self._lock:
            self._head_for(Angles(*angles) if self.angles == self._goal else self._goal)
            self._start = Angles(*angles)

    @property
    def stuck(self) -> bool:
        return self._stuck

    @stuck.setter
    def stuck(self, stuck: bool) -> None:
        with self._lock:
            self._head_for(self._goal)
            self._stuck = stuck

    def _head_for(self, goal: Angles) -> None:
        self._start, self._start_s, self._goal = self.angles, time.monotonic(), goal

    def _stop(self) -> None:
        self._head_for(self._goal)
        self._goal = self._start
        self.stops += 1
