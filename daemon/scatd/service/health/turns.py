"""How long the main loop is busy at a time, which is how long `scatd stop` may have to wait."""

from collections import deque

from scatd_protocol.readings import Reading

MAX_TURN_S = 1.0
_BLOCK_S = 0.02  # that one block should take
_MOST_HALVINGS = 3  # or the cost of each block's calls would outweigh that of its sweeps
_REMEMBERED = 60  # updates


class Turns:
    def __init__(self) -> None:
        self._longest_s = deque([0.0], _REMEMBERED)
        self._sweep_s = 0.0

    def note(self, busy_s: float) -> None:
        self._longest_s[-1] = max(self._longest_s[-1], busy_s)

    def note_block(self, sweeps: int, busy_s: float) -> None:
        self._sweep_s = busy_s / sweeps

    def affordable(self, sweeps: int) -> int:
        """How many of them to take as one block, at the pace of the last. Halves fill batches."""
        for _ in range(_MOST_HALVINGS):
            if sweeps > 1 and sweeps * self._sweep_s > _BLOCK_S:
                sweeps //= 2
        return sweeps

    def update(self) -> None:
        """Once a second."""
        self._longest_s.append(0.0)

    def reading(self) -> Reading:
        longest = "loop", 1e3 * (longest_s := max(self._longest_s)), "ms"
        if longest_s <= MAX_TURN_S:
            return Reading(*longest)
        advice = (
            "The main loop was held up, and this is the longest that a command had to wait. "
            "Check what else is running, and whether the computer is swapping."
        )
        return Reading(*longest, "warning", advice)
