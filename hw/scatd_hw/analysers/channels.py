"""In which order to go through the switch's states, so that it switches least."""

from collections.abc import Iterable
from itertools import pairwise, permutations
from typing import NamedTuple

CHANNELS = ("vv", "vh", "hv", "hh")  # a frame's order: receive, then transmit
LOOP = "loop"


class Channel(NamedTuple):
    parameter: str  # such as "S21"
    state: str = ""  # a digit for each relay, relay 0 first


def shortest_order(states: Iterable[str]) -> list[str]:
    """Each state once, with the fewest moves of a relay. There are five at most."""

    def moves(order: tuple[str, ...]) -> int:
        return sum(a != b for pair in pairwise(order) for a, b in zip(*pair, strict=True))

    return list(min(permutations(dict.fromkeys(states)), key=moves))
