"""Consecutive whole sweeps, as every decoder delivers them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatd_protocol.errors import ProtocolError
from scatd_protocol.flags import Flag
from scatd_protocol.frames import Datatype

MAX_SAMPLE = 1e12  # beyond any converter, and its square still fits single precision


@dataclass(slots=True)
class Block:
    """Raw samples, often views of the received messages. I and Q interleave on the last axis.

    They lie in one or more chunks, because joining large messages costs more than summing them.
    """

    seq: int  # of the first sweep
    t_ns: int
    period_ns: int  # from sweep to sweep; 0 if unknown
    datatype: str  # as the digitizer sent it
    chunks: Sequence[NDArray[Any]]  # each [sweep, receive, transmit, component]
    loop: NDArray[Any] | None  # [sweep, component]; a reference may also be shaped as `samples`
    lost_before: int = 0  # sweeps
    restarted: bool = False  # do not average with earlier blocks
    alignment_unknown: bool = False  # the channels may be out of step; the decoder warns why
    times_ns: list[int] | None = None  # of each sweep, where `period_ns` is only their mean step
    extremes: NDArray[Any] | None = None  # `extremes_of` its chunks, if they have been found
    total: NDArray[Any] | None = None  # the sum of its sweeps, likewise
    replayed: bool = False  # its times are those of a recording
    flags: frozenset[Flag] | None = None  # of every sweep; None until they have been screened
    screened_before: int = 0  # spoilt sweeps that were dropped

    @property
    def sweeps(self) -> int:
        return sum(map(len, self.chunks))

    @property
    def samples(self) -> NDArray[Any]:
        """The chunks as one array."""
        if len(self.chunks) > 1:
            self.chunks = [np.concatenate(self.chunks)]
        return self.chunks[0]

    def between(self, first: int, end: int) -> list[NDArray[Any]]:
        """The chunks, cut down to the sweeps from `first` up to `end`."""
        cut = []
        for chunk in self.chunks:
            if first < len(chunk) and end > 0:
                cut.append(chunk[max(first, 0) : end])
            first, end = first - len(chunk), end - len(chunk)
        return cut

    def time_of(self, sweep: int) -> int:
        return self.times_ns[sweep] if self.times_ns else self.t_ns + sweep * self.period_ns

    def part(self, first: int, end: int | None = None) -> "Block":
        """The sweeps from `first` up to `end`. It keeps the whole's `extremes`."""
        part = self.copy()
        part.seq, part.t_ns = self.seq + first, self.time_of(first)
        part.chunks = self.between(first, self.sweeps if end is None else end)
        part.loop = None if self.loop is None else self.loop[first:end]
        part.times_ns, part.total = self.times_ns and self.times_ns[first:end], None
        if first:
            part.lost_before, part.screened_before, part.restarted = 0, 0, False
        return part

    def by_chunk(self) -> Iterator["Block"]:
        end = 0
        for chunk in self.chunks:
            yield self.part(end, end := end + len(chunk))

    def screened(self, flags: frozenset[Flag], dropped: int, lost: int, restarted: bool) -> "Block":
        """With what the screen found, and all that happened since the last sweep that it passed."""
        block = self.copy()
        block.flags, block.screened_before = flags, dropped
        block.lost_before, block.restarted = lost, restarted
        return block

    def pieces(self, most: Callable[[], int]) -> Iterator["Block"]:
        """In parts no longer than `most()` says before each."""
        if self.sweeps <= most():
            yield self
            return
        end = 0
        while (first := end) < self.sweeps:
            yield self.part(first, end := first + most())

    def copy(self) -> "Block":
        return Block(*_values(self))  # `replace` takes five times as long


_values = attrgetter(*(each.name for each in fields(Block)))


def components(data: bytes | memoryview, datatype: Datatype) -> NDArray[Any]:
    """`data` as numbers. Copied only if unaligned or byte-swapped, which would slow every sum."""
    array = np.frombuffer(data, datatype.component)
    if array.flags.aligned and array.dtype.isnative:
        return array
    return array.astype(array.dtype.newbyteorder("="))


def extremes_of(*chunks: NDArray[Any]) -> NDArray[Any]:
    """The highest and the lowest value of each component, over all the sweeps: [2, ...]."""
    extremes = np.array([np.maximum.reduce(chunks[0]), np.minimum.reduce(chunks[0])])
    for chunk in chunks[1:]:
        widen(extremes, chunk)
    return extremes


def widen(extremes: NDArray[Any], chunk: NDArray[Any]) -> None:
    """So that they hold this chunk's sweeps too."""
    highs, lows = extremes
    np.maximum(highs, np.maximum.reduce(chunk), out=highs)
    np.minimum(lows, np.minimum.reduce(chunk), out=lows)


def checked_extremes(*chunks: NDArray[Any]) -> NDArray[Any] | None:
    """Refuses floats that no converter gives. Integers need no check, and are not read."""
    if chunks[0].dtype.kind == "i":
        return None
    finite_peak(extremes := extremes_of(*chunks))
    return extremes


def finite_peak(array: NDArray[Any], what: str = "samples") -> float:
    """The largest magnitude. A NaN or an infinity always shows in the extremes, and is refused."""
    low, high = float(array.min()), float(array.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ProtocolError(f"{what} contain NaN or infinity")
    if (peak := max(high, -low)) > MAX_SAMPLE:
        raise ProtocolError(f"{what} reach {peak:.0e}: is the datatype or its byte order wrong?")
    return peak
