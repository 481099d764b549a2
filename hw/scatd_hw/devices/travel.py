"""Where the mount may go, and by which way. All angles are the mount's own."""

import heapq
import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from scatd_protocol.errors import Refused

MARGIN_DEG = 2.0  # kept from a sector on the way, unless the start or the goal is nearer
_CORNER_DEG = 5.0  # what a stop at a corner is worth in travel
_ROUNDING_DEG = 1e-9
_CHECK = "Choose other angles, or check the limits and keep_out under [positioner]."

Box = tuple[float, float, float, float]  # azimuth from, to, elevation from, to


class Angles(NamedTuple):
    azimuth_deg: float
    elevation_deg: float

    def __str__(self) -> str:
        return f"azimuth {self.azimuth_deg:g}° and elevation {self.elevation_deg:g}°"

    def apart_deg(self, other: "Angles") -> float:
        """On the axis that differs most."""
        return max(abs(self[0] - other[0]), abs(self[1] - other[1]))


class Travel:
    """The limits may be reached. A sector's edges belong to it, and it repeats every 360°."""

    def __init__(
        self,
        azimuth_deg: tuple[float, float],
        elevation_deg: tuple[float, float],
        keep_out: Iterable[Box] = (),
    ) -> None:
        self._limits: Box = (*azimuth_deg, *elevation_deg)
        low_deg, high_deg = azimuth_deg[0] - 360, azimuth_deg[1] + 360  # it may be found outside
        self._sectors: dict[Box, Box] = {}  # each repeat, and the sector as it was given
        for sector in keep_out:
            left, right, bottom, top = sector
            for turns in range(math.ceil((low_deg - right) / 360), int(high_deg - left) // 360 + 1):
                self._sectors[left + 360 * turns, right + 360 * turns, bottom, top] = sector

    def require_allowed(self, goal: Angles) -> None:
        _require_finite(goal)
        ranges = {"azimuth": self._limits[:2], "elevation": self._limits[2:]}
        for (axis, (low, high)), angle_deg in zip(ranges.items(), goal, strict=True):
            if not low <= angle_deg <= high:
                limits = f"its limits of {low:g}° to {high:g}°"
                raise Refused(f"the mount's {axis} of {angle_deg:g}° is outside {limits}", _CHECK)
        for box in self._touched(goal, goal):
            sector = ", ".join(f"{deg:g}" for deg in self._sectors[box])
            raise Refused(f"the mount's {goal} are in the keep-out sector [{sector}]", _CHECK)

    def trespass_deg(self, angles: Angles) -> float:
        """How far past a limit or into a sector; otherwise 0."""
        depths_deg = (-_gap_deg(angles, angles, box) for box in self._sectors)
        return max(0.0, _gap_deg(angles, angles, self._limits), *depths_deg)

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

    def _touched(self, start: Angles, end: Angles) -> list[Box]:
        return [box for box in self._sectors if _gap_deg(start, end, box) <= 0]

    def _allows(self, angles: Angles) -> bool:
        return _gap_deg(angles, angles, self._limits) <= 0 and not self._touched(angles, angles)

    def _lanes(self, axis: int, *ends: Angles) -> list[float]:
        """The angles of one axis at which the other may pass the sectors."""
        low, high = self._limits[2 * axis : 2 * axis + 2]
        lanes = {end[axis] for end in ends}
        for box in self._sectors:
            lanes |= {box[2 * axis] - MARGIN_DEG, box[2 * axis + 1] + MARGIN_DEG}
        return sorted({min(max(deg, low), high) for deg in lanes})

    def _way_out(self, start: Angles) -> Angles:
        left, right, bottom, top = self._limits
        azimuth_deg, elevation_deg = (
            min(max(start[0], left), right),
            min(max(start[1], bottom), top),
        )
        exits = [Angles(deg, elevation_deg) for deg in self._lanes(0, start)]
        exits += [Angles(azimuth_deg, deg) for deg in self._lanes(1, start)]
        for end in sorted(exits, key=lambda end: math.dist(start, end)):
            if self._allows(end) and not self.crosses(start, end):
                return end
        raise Refused(
            f"the mount is at {start}, where it may not be, and has no straight way out",
            "Move it clear with its own controller, and check keep_out under [positioner].",
        )

    def _way(self, start: Angles, goal: Angles) -> list[Angles]:
        margins_deg = {
            box: min(MARGIN_DEG, _gap_deg(start, start, box), _gap_deg(goal, goal, box))
            for box in self._sectors
        }

        def is_clear(one: Angles, other: Angles) -> bool:
            return all(
                _gap_deg(one, other, box) > max(0.0, margin_deg - _ROUNDING_DEG)
                for box, margin_deg in margins_deg.items()
            )

        if is_clear(start, goal):
            return [goal]
        # A* over the crossings of the lanes. A state is a crossing and the axis that led to it.
        lanes = self._lanes(0, start, goal), self._lanes(1, start, goal)
        queue: list[tuple[float, float, int, list[Angles]]] = [(0.0, 0.0, -1, [start])]
        seen = set()
        while queue:
            _, cost_deg, last_axis, path = heapq.heappop(queue)
            if (here := path[-1]) == goal:
                return path[1:]
            if (here, last_axis) in seen:
                continue
            seen.add((here, last_axis))
            for axis, lane in enumerate(lanes):
                index, straight = lane.index(here[axis]), axis == last_axis
                for deg in lane[max(0, index - 1) : index] + lane[index + 1 : index + 2]:
                    there = Angles(here[0], deg) if axis else Angles(deg, here[1])
                    if (there, axis) not in seen and is_clear(here, there):
                        spent_deg = cost_deg + here.apart_deg(there) + _CORNER_DEG * (not straight)
                        left_deg = abs(goal[0] - there[0]) + abs(goal[1] - there[1])
                        longer = [*(path[:-1] if straight else path), there]
                        heapq.heappush(queue, (spent_deg + left_deg, spent_deg, axis, longer))
        raise Refused(f"the mount has no way round its keep-outs from {start} to {goal}", _CHECK)


def _gap_deg(one: Angles, other: Angles, box: Box) -> float:
    """From all that a leg may visit to the box. It is 0 or less if they touch."""
    return max(
        box[0] - max(one[0], other[0]),
        min(one[0], other[0]) - box[1],
        box[2] - max(one[1], other[1]),
        min(one[1], other[1]) - box[3],
    )


def _require_finite(angles: Angles) -> None:
    if not all(map(math.isfinite, angles)):
        raise Refused(f"the mount's {angles} are not both finite", "Give angles in degrees.")
