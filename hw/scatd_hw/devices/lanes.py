"""Ways between boxes, one axis at a time, along lanes that keep a margin from them."""

import heapq

import numpy as np
from numpy.typing import NDArray

MARGIN_DEG = 2.0  # kept from a sector on the way, unless the start or the goal is nearer
ROUNDING_DEG = 1e-9
_CORNER_DEG = 5.0  # what a stop at a corner is worth in travel

Box = tuple[float, float, float, float]  # azimuth from, to, elevation from, to
Degrees = NDArray[np.float64]


def lanes_deg(limits: Box, boxes: list[Box], axis: int, *more_deg: float) -> list[float]:
    """The angles of one axis at which the other may pass the boxes."""
    low, high = limits[2 * axis : 2 * axis + 2]
    lanes = set(more_deg)
    for box in boxes:
        lanes |= {box[2 * axis] - MARGIN_DEG, box[2 * axis + 1] + MARGIN_DEG}
    return sorted({min(max(deg, low), high) for deg in lanes})


class Lanes:
    """The lanes round the boxes and through `one` and `other`, and which stretches are open."""

    def __init__(
        self,
        limits: Box,
        margins_deg: dict[Box, float],
        one: tuple[float, float],
        other: tuple[float, float],
    ) -> None:
        boxes = list(margins_deg)
        self._deg = [lanes_deg(limits, boxes, axis, one[axis], other[axis]) for axis in (0, 1)]
        azimuth, elevation = (np.array(lane) for lane in self._deg)
        # Odd indices are the lanes, and even ones lie between, or on the closed border.
        self._open = np.zeros((2 * len(azimuth) + 1, 2 * len(elevation) + 1), bool)
        inside = self._open[1:-1, 1:-1]
        inside[:] = True
        for box, margin_deg in margins_deg.items():
            reach_deg = max(0.0, margin_deg - ROUNDING_DEG)
            across = _covered(azimuth, box[0] - reach_deg, box[1] + reach_deg)
            inside[across, _covered(elevation, box[2] - reach_deg, box[3] + reach_deg)] = False

    def corners(
        self, start: tuple[float, float], goal: tuple[float, float]
    ) -> list[tuple[float, float]] | None:
        """Of the shortest way, by A*, ending with the goal. None if there is no way."""
        (azimuth, elevation), is_open = self._deg, self._open.tolist()
        first, last = ((azimuth.index(at[0]), elevation.index(at[1])) for at in (start, goal))
        # A state is a crossing and the axis that led to it. `turns` are the corners so far.
        queue: list[tuple[float, float, int, int, int, tuple[tuple[int, int], ...]]]
        queue, seen = [(0.0, 0.0, *first, -1, ())], set()
        while queue:
            _, spent_deg, i, j, last_axis, turns = heapq.heappop(queue)
            if (i, j) == last:
                return [(azimuth[i], elevation[j]) for i, j in (*turns[1:], last)]
            if (i, j, last_axis) in seen:
                continue
            seen.add((i, j, last_axis))
            for axis, di, dj in (0, -1, 0), (0, 1, 0), (1, 0, -1), (1, 0, 1):
                m, n = i + di, j + dj
                if not is_open[i + m + 1][j + n + 1] or (m, n, axis) in seen:
                    continue
                cost_deg = spent_deg + abs(azimuth[m] - azimuth[i] + elevation[n] - elevation[j])
                way = turns
                if axis != last_axis:
                    cost_deg, way = cost_deg + _CORNER_DEG, (*turns, (i, j))
                left_deg = abs(goal[0] - azimuth[m]) + abs(goal[1] - elevation[n])
                heapq.heappush(queue, (cost_deg + left_deg, cost_deg, m, n, axis, way))
        return None

    def regions(self, points_deg: Degrees) -> NDArray[np.int_]:
        """A number that points [n, 2] share if a way joins them; 0 within a margin or outside."""
        labels = np.where(self._open, 1 + np.arange(self._open.size).reshape(self._open.shape), 0)
        before = np.zeros_like(labels)
        while not np.array_equal(before, labels):
            before, labels = labels, _spread(_spread(labels).T).T
        cells = (
            np.searchsorted(lane, deg - ROUNDING_DEG) + np.searchsorted(lane, deg + ROUNDING_DEG)
            for lane, deg in zip(self._deg, points_deg.T, strict=True)
        )
        return np.asarray(labels[tuple(cells)])


def _covered(lanes: Degrees, low_deg: float, high_deg: float) -> slice:
    """The lanes, and the stretches between them, that touch this range."""
    first, after = lanes.searchsorted(low_deg), lanes.searchsorted(high_deg, "right")
    if first == len(lanes) or after == 0:
        return slice(0)
    return slice(max(2 * first - 1, 0), 2 * after)


def _spread(labels: NDArray[np.int_]) -> NDArray[np.int_]:
    """Each unbroken run along a row takes its highest label."""
    flat = labels.ravel()
    closed = flat == 0
    highest = np.maximum.reduceat(flat, np.flatnonzero(closed))
    return np.where(closed, 0, highest[np.cumsum(closed) - 1]).reshape(labels.shape)
