"""Where the mount may go, and by which way. All angles are the mount's own."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scatd_hw.devices.lanes import MARGIN_DEG, ROUNDING_DEG, Box, Degrees, Lanes, lanes_deg
from scatd_protocol.errors import Refused

_TIMED_DETOURS = 8  # of a longer tour; the rest are taken to be like them
ANY_ANGLES: Box = (-720.0, 720.0, -720.0, 720.0)
_CHECK = "Choose other angles, or check the limits and keep_out under [positioner]."


class Angles(NamedTuple):
    azimuth_deg: float
    elevation_deg: float

    def __str__(self) -> str:
        return f"azimuth {self.azimuth_deg:g}° and elevation {self.elevation_deg:g}°"

    def apart_deg(self, other: "Angles") -> float:
        """On the axis that differs most."""
        return max(abs(self[0] - other[0]), abs(self[1] - other[1]))


class Travel:
    """The limits may be reached. A sector's edges belong to it, and it repeats every 360°.

    `reach` is the range of the mount's controller, to which the limits are cut down.
    """

    def __init__(
        self,
        azimuth_deg: tuple[float, float],
        elevation_deg: tuple[float, float],
        keep_out: Iterable[Box] = (),
        reach: Box = ANY_ANGLES,
    ) -> None:
        self.reach, self._given = reach, (azimuth_deg, elevation_deg)
        self.limits: Box = (
            max(azimuth_deg[0], reach[0]),
            min(azimuth_deg[1], reach[1]),
            max(elevation_deg[0], reach[2]),
            min(elevation_deg[1], reach[3]),
        )
        low_deg, high_deg = azimuth_deg[0] - 360, azimuth_deg[1] + 360  # it may be found outside
        self._sectors: dict[Box, Box] = {}  # each repeat, and the sector as it was given
        self._keep_out = list(keep_out)
        for sector in self._keep_out:
            left, right, bottom, top = sector
            for turns in range(math.ceil((low_deg - right) / 360), int(high_deg - left) // 360 + 1):
                self._sectors[left + 360 * turns, right + 360 * turns, bottom, top] = sector
        # The others can matter only to a mount that is found outside its limits.
        corners = Angles(*self.limits[::2]), Angles(*self.limits[1::2])
        self._near = [box for box in self._sectors if _gap_deg(*corners, box) <= MARGIN_DEG]

    def within(self, reach: Box) -> "Travel":
        return Travel(*self._given, self._keep_out, reach)

    def allowed(self, stops_deg: Degrees) -> NDArray[np.bool_]:
        """For each of [n, 2]."""
        stops_deg = np.ascontiguousarray(stops_deg.T)
        allowed = _gaps_deg(stops_deg, stops_deg, self.limits) <= 0
        for box in self._near:
            allowed &= _gaps_deg(stops_deg, stops_deg, box) > 0
        return allowed

    def require_allowed(self, goal: Angles) -> None:
        _require_finite(goal)
        for axis, name in enumerate(("azimuth", "elevation")):
            outside = f"the mount's {name} of {goal[axis]:g}° is outside"
            low, high = self._given[axis]
            if not low <= goal[axis] <= high:
                raise Refused(f"{outside} its limits of {low:g}° to {high:g}°", _CHECK)
            low, high = self.reach[2 * axis : 2 * axis + 2]
            if not low <= goal[axis] <= high:
                raise Refused(
                    f"{outside} its controller's range of {low:g}° to {high:g}°",
                    "Choose other angles, or give limits within that range under [positioner]. "
                    f"If need be, turn the antenna on the mount and change {name}_offset_deg.",
                )
        for box in self._touched(goal, goal):
            sector = ", ".join(f"{deg:g}" for deg in self._sectors[box])
            raise Refused(f"the mount's {goal} are in the keep-out sector [{sector}]", _CHECK)

    def trespass_deg(self, angles: Angles) -> float:
        """How far past a limit or into a sector; otherwise 0."""
        depths_deg = (-_gap_deg(angles, angles, box) for box in self._sectors)
        return max(0.0, _gap_deg(angles, angles, self.limits), *depths_deg)

    def crosses(self, start: Angles, end: Angles) -> bool:
        """Whether this leg might enter a sector that it does not start in."""
        return self._touched(start, end) != self._touched(start, start)

    def route(self, start: Angles, goal: Angles) -> list[Angles]:
        """Waypoints, ending with the goal. The mount must come to rest at each."""
        self.require_allowed(goal)
        _require_finite(start)
        if self._allows(start):
            return self._way(start, goal)
        outside = self._way_out(start)
        return [goal] if outside == goal else [outside, *self._way(outside, goal)]

    def duration_s(self, start: Angles, goal: Angles, speed_deg_s: float) -> float:
        legs = pairwise([start, *self.route(start, goal)])
        return sum(one.apart_deg(other) for one, other in legs) / speed_deg_s

    def tour_s(self, stops_deg: Degrees, speed_deg_s: float) -> float:
        """The time to visit allowed stops [n, 2] in turn. Refused if any has no way to the next."""
        starts, goals = stops_deg[:-1], stops_deg[1:]
        straight_s = np.maximum(*abs(goals - starts).T) / speed_deg_s
        if not len(detours := np.flatnonzero(~self._clear(starts, goals))):
            return float(straight_s.sum())

        def extra_s(leg: int) -> float:
            start, goal = Angles(*starts[leg].tolist()), Angles(*goals[leg].tolist())
            return self.duration_s(start, goal, speed_deg_s) - float(straight_s[leg])

        ends = self._regions(np.concatenate([starts[detours], goals[detours]])).reshape(2, -1)
        for leg in detours[(ends[0] != ends[1]) | (ends[0] == 0)]:
            extra_s(leg)  # only a search can tell
        timed = np.random.default_rng(0).permutation(detours)[:_TIMED_DETOURS]
        return float(straight_s.sum() + len(detours) * np.mean([extra_s(leg) for leg in timed]))

    def _touched(self, start: Angles, end: Angles) -> list[Box]:
        return [box for box in self._sectors if _gap_deg(start, end, box) <= 0]

    def _allows(self, angles: Angles) -> bool:
        return _gap_deg(angles, angles, self.limits) <= 0 and not self._touched(angles, angles)

    def _clear(self, starts: Degrees, goals: Degrees) -> NDArray[np.bool_]:
        """Which legs [n, 2] keep their margin from every sector."""
        starts, goals = np.ascontiguousarray(starts.T), np.ascontiguousarray(goals.T)
        lows, highs = np.minimum(starts, goals), np.maximum(starts, goals)
        clear = np.ones(starts.shape[1], bool)
        for box in self._near:
            gaps_deg = _gaps_deg(lows, highs, box)
            if len(near := np.flatnonzero(gaps_deg < MARGIN_DEG - ROUNDING_DEG)):
                ends = (_gaps_deg(end[:, near], end[:, near], box) for end in (starts, goals))
                clear[near] &= gaps_deg[near] > np.maximum(0, np.minimum(*ends) - ROUNDING_DEG)
        return clear

    def _regions(self, stops_deg: Degrees) -> NDArray[np.int_]:
        """A number that stops share if a way joins them; 0 where that is not known."""
        margins_deg = dict.fromkeys(self._near, MARGIN_DEG)
        lanes = Lanes(self.limits, margins_deg, self.limits[::2], self.limits[1::2])
        regions = lanes.regions(stops_deg)
        for step_deg in MARGIN_DEG * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
            if len(near := stops_deg[regions == 0]):  # within a margin, so step out of it
                beyond = lanes.regions(near + step_deg)
                regions[regions == 0] = beyond * self._clear(near, near + step_deg)
        return regions

    def _way_out(self, start: Angles) -> Angles:
        left, right, bottom, top = self.limits
        azimuth_deg, elevation_deg = (
            min(max(start[0], left), right),
            min(max(start[1], bottom), top),
        )
        across, up = (lanes_deg(self.limits, self._near, axis, start[axis]) for axis in (0, 1))
        exits = [Angles(deg, elevation_deg) for deg in across]
        exits += [Angles(azimuth_deg, deg) for deg in up]
        for end in sorted(exits, key=lambda end: math.dist(start, end)):
            if self._allows(end) and not self.crosses(start, end):
                return end
        raise Refused(
            f"the mount is at {start}, where it may not be, and has no straight way out",
            "Move it clear with its own controller, and check keep_out under [positioner].",
        )

    def _way(self, start: Angles, goal: Angles) -> list[Angles]:
        if self._clear(np.array([start]), np.array([goal]))[0]:
            return [goal]
        margins_deg = {
            box: min(MARGIN_DEG, _gap_deg(start, start, box), _gap_deg(goal, goal, box))
            for box in self._near
        }
        if corners := Lanes(self.limits, margins_deg, start, goal).corners(start, goal):
            return [Angles(*corner) for corner in corners]
        raise Refused(f"the mount has no way round its keep-outs from {start} to {goal}", _CHECK)


def _gap_deg(one: Angles, other: Angles, box: Box) -> float:
    """From all that a leg may visit to the box. It is 0 or less if they touch."""
    return max(
        box[0] - max(one[0], other[0]),
        min(one[0], other[0]) - box[1],
        box[2] - max(one[1], other[1]),
        min(one[1], other[1]) - box[3],
    )


def _gaps_deg(lows: Degrees, highs: Degrees, box: Box) -> Degrees:
    """The same for many legs, from their lowest and highest angles [2, n]."""
    across_deg = np.maximum(box[0] - highs[0], lows[0] - box[1])
    gaps_deg: Degrees = np.maximum(across_deg, np.maximum(box[2] - highs[1], lows[1] - box[3]))
    return gaps_deg


def _require_finite(angles: Angles) -> None:
    if not all(map(math.isfinite, angles)):
        raise Refused(f"the mount's {angles} are not both finite", "Give angles in degrees.")
