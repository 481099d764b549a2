"""How long the main loop is busy at a time, which is how long `scatd stop` may have to wait."""

from collections import deque

from scatd_protocol.readings import Reading

MAX_TURN_S = 1.0
_BLOCK_S = 0.02  # that one block should take
_MOST_CUT = 8  # or the cost of each block's calls would outweigh that of its sweeps
_REMEMBERED = 60  # updates


class Turns:
    def __init__(self) -> None:
        self._longest_s = deque([0.0], _REMEMBERED)
        self._sweep_s = 1e-9

    def note(self, busy_s: float) -> None:
        self._longest_s[-1] = max(self._longest_s[-1], busy_s)

    def note_block(self, sweeps: int, busy_s: float) -> None:
        self._sweep_s = max(busy_s / sweeps, 1e-9)

    def affordable(self, sweeps: int) -> int:
        """How many of them to take as one block, at the pace of the last."""
        return min(sweeps, max(int(_BLOCK_S / self._sweep_s), sweeps // _MOST_CUT, 1))

    def update(self) -> None:
        """Once a second."""
        self._longest_s.append(0.0)

    def reading(self) -> Reading:
        longest = "loop", 1e3 * (longest_s := max(self._longest_s)), "ms"
        if longest_s <= MAX_TURN_S:
            return Reading(*longest)
        advice = (
            "The main loop was held up, and this is the longest that a command had to wait. "
            "Check the disk, and what else is running."
        )
        return Reading(*longest, "warning", advice)
