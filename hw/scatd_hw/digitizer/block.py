"""Consecutive whole sweeps, as every decoder delivers them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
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
    """Raw samples, often a view of the received message. I and Q interleave on the last axis."""

    seq: int  # of the first sweep
    t_ns: int
    period_ns: int  # from sweep to sweep; 0 if unknown
    datatype: str  # as the digitizer sent it
    samples: NDArray[Any]  # [sweep, receive, transmit, component]
    loop: NDArray[Any] | None  # [sweep, component]; a reference may also be shaped as `samples`
    peak: float  # the largest |component| of the samples that the digitizer sent
    lost_before: int = 0  # sweeps
    restarted: bool = False  # do not average with earlier blocks
    alignment_unknown: bool = False  # the channels may be out of step; the decoder warns why
    times_ns: list[int] | None = None  # of each sweep, where `period_ns` is only their mean step
    extremes: NDArray[Any] | None = None  # `extremes_of` its samples, if they have been found
    replayed: bool = False  # its times are those of a recording
    flags: frozenset[Flag] | None = None  # of every sweep; None until they have been screened
    screened_before: int = 0  # spoilt sweeps that were dropped

    def time_of(self, sweep: int) -> int:
        return self.times_ns[sweep] if self.times_ns else self.t_ns + sweep * self.period_ns

    def part(self, first: int, end: int | None = None) -> "Block":
        """The sweeps from `first` up to `end`. It keeps the whole's `peak` and `extremes`."""
        return replace(
            self,
            seq=self.seq + first,
            t_ns=self.time_of(first),
            samples=self.samples[first:end],
            loop=None if self.loop is None else self.loop[first:end],
            lost_before=0 if first else self.lost_before,
            screened_before=0 if first else self.screened_before,
            restarted=self.restarted and not first,
            times_ns=self.times_ns and self.times_ns[first:end],
        )

    def screened(self, flags: frozenset[Flag], dropped: int, lost: int, restarted: bool) -> "Block":
        """With what the screen found, and all that happened since the last sweep that it passed."""
        block = Block(*_values(self))  # `replace` takes five times as long
        block.flags, block.screened_before = flags, dropped
        block.lost_before, block.restarted = lost, restarted
        return block

    def pieces(self, most: Callable[[], int]) -> Iterator["Block"]:
        """In parts no longer than `most()` says before each."""
        if len(self.samples) <= most():
            yield self
            return
        end = 0
        while (first := end) < len(self.samples):
            yield self.part(first, end := first + most())


_values = attrgetter(*(each.name for each in fields(Block)))


def components(data: bytes | memoryview, datatype: Datatype) -> NDArray[Any]:
    """`data` as numbers. Copied only if unaligned or byte-swapped, which would slow every sum."""
    array = np.frombuffer(data, datatype.component)
    if array.flags.aligned and array.dtype.isnative:
        return array
    return array.astype(array.dtype.newbyteorder("="))


def extremes_of(samples: NDArray[Any]) -> NDArray[Any]:
    """The highest and the lowest value of each component, over the sweeps: [2, ...]."""
    extremes = np.empty((2, *samples.shape[1:]), samples.dtype)
    samples.max(axis=0, out=extremes[0])
    samples.min(axis=0, out=extremes[1])
    return extremes


def finite_peak(array: NDArray[Any], what: str = "samples") -> float:
    """The largest magnitude. A NaN or an infinity always shows in the extremes, and is refused."""
    low, high = float(array.min()), float(array.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ProtocolError(f"{what} contain NaN or infinity")
    if (peak := max(high, -low)) > MAX_SAMPLE:
        raise ProtocolError(f"{what} reach {peak:.0e}: is the datatype or its byte order wrong?")
    return peak
