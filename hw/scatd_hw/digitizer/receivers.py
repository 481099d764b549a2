"""A radio's receivers, which a flowgraph has joined into one stream, `interleave` samples in turn.

A *round* is one turn of each. A source tags every receiver alike, and both of GNU Radio's ways of
joining keep a tag within its round: Stream Mux leaves it on its sample, while Interleave and
Streams to Vector multiply its index by the number of receivers.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatd_hw.digitizer.cutter import Cutter
from scatd_hw.digitizer.tags import Tag

_UNLIKE_TAGS = (
    "the receivers' rx_time tags do not come once for each, at the same sample and time; "
    "check digitizer.receivers and digitizer.interleave, and restart the flowgraph while scatd runs"
)


@dataclass(frozen=True)
class Receivers:
    """`names` is in the stream's order: v and h, or one switched echo, and perhaps a reference.

    In a sweep, v and h each hear v sent and then h; an echo hears vv, vh, hv and hh.
    The stream's vlen must divide a turn, or hold whole rounds.
    """

    names: tuple[str, ...] = ("echo",)
    interleave: int = 1

    @property
    def rows(self) -> int:
        """The channels that one receiver hears in a sweep."""
        return 4 if "echo" in self.names else 2

    def grain(self, vlen: int) -> int:
        """How many of one receiver's samples lie between places that a tag can mark."""
        return vlen if self.interleave % vlen == 0 else vlen // len(self.names)

    def channels(self, sweeps: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """A block's `samples` and `loop`, from [sweep, row, sample, receiver, component]."""
        if len(self.names) == 1:
            return sweeps.reshape(len(sweeps), 2, 2, -1), None
        whole = sweeps.view(_opaque(sweeps.shape[-1] * sweeps.itemsize))

        def heard_by(*names: str) -> NDArray[Any]:
            rows = np.concatenate([whole[..., self.names.index(name), :] for name in names], axis=1)
            return rows.view(sweeps.dtype).reshape(len(sweeps), 2, 2, -1)

        samples = heard_by("echo") if "echo" in self.names else heard_by("v", "h")
        if "reference" not in self.names:
            return samples, None
        return samples, heard_by(*["reference"] * (4 // self.rows))


class Deinterleaver:
    """Puts simultaneous samples side by side, and makes one tag of each set of copies.

    Its output is a stream whose item is one grain of every receiver.
    """

    def __init__(self, receivers: Receivers, vlen: int, sample_bytes: int) -> None:
        self._count, self._turn = len(receivers.names), receivers.interleave
        self._vlen, self._grain, self._sample_bytes = vlen, receivers.grain(vlen), sample_bytes
        self._round = self._count * self._turn
        self._cutter = Cutter(self._round * sample_bytes)
        self._waiting: list[Tag] = []  # for the end of their round
        self.doubt: str | None = None

    def feed(
        self, item: int, tags: list[Tag], data: memoryview
    ) -> Iterator[tuple[int, list[Tag], memoryview]]:
        """Runs of whole rounds, each as its first item, its tags and its samples."""
        if self._count == 1:
            yield item, tags, data
            return
        self._waiting += tags
        for first, rounds in self._cutter.feed(item * self._vlen * self._sample_bytes, data):
            start = first * self._round
            stop = start + len(rounds) // self._sample_bytes
            due = [tag for tag in self._waiting if tag.item * self._vlen < stop]
            self._waiting = [tag for tag in self._waiting if tag.item * self._vlen >= stop]
            whole = [tag for tag in due if tag.item * self._vlen >= start]
            if len(whole) < len(due):
                self.doubt = _UNLIKE_TAGS
            yield first * self._turn // self._grain, self._merged(whole), self._side_by_side(rounds)

    def _merged(self, tags: list[Tag]) -> list[Tag]:
        def multiplied(sample: int) -> int:
            return sample // self._count

        def carried(sample: int) -> int:
            return sample // self._round * self._turn + sample % self._turn

        def copies(place: Callable[[int], int]) -> set[int]:
            alike = Counter((place(tag.item * self._vlen), *map(repr, tag[1:])) for tag in tags)
            return set(alike.values())

        place = multiplied if copies(int) == {self._count} else carried
        if tags and copies(place) != {self._count}:
            self.doubt = _UNLIKE_TAGS
            return []
        placed = [tag._replace(item=place(tag.item * self._vlen) // self._grain) for tag in tags]
        return list({repr(tag): tag for tag in placed}.values())

    def _side_by_side(self, rounds: memoryview) -> memoryview:
        if self._turn == 1:
            return rounds
        turns = np.frombuffer(rounds, _opaque(self._sample_bytes)).reshape(
            -1, self._count, self._turn
        )
        return np.ascontiguousarray(turns.swapaxes(1, 2)).view(np.uint8).ravel().data


def _opaque(size: int) -> str:
    """A type that moves a sample of `size` bytes in one piece, which is several times faster."""
    return f"u{size}" if size <= 8 else f"V{size}"
