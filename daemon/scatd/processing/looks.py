"""Cuts the stream of sweeps into looks of an exact length."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

import numpy as np

from scatd.dsp.average import SweepSum
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd_hw.digitizer.block import Block
from scatd_protocol.flags import Flag

BATCH_COMPONENTS = 2**19  # smaller batches lose more to their calls than they gain from the cache
# One sweep's departure from its look, in power over the look's: averaging then loses 0.1-0.2 dB.
MAX_MOTION = 0.05


@dataclass
class Look:
    t_ns: int
    first: np.ndarray  # its first sweep, which shows whether the scene moved
    total: SweepSum = field(default_factory=SweepSum)
    loop: SweepSum = field(default_factory=SweepSum)
    flags: set[Flag] = field(default_factory=set)
    has_loop: bool = False  # even if only a spoilt one


class LookAverager:
    def __init__(self, frontend: Frontend, sweeps: int) -> None:
        self._frontend = frontend
        self._sweeps = sweeps
        self.partial: Look | None = None

    def feed(self, block: Block) -> Iterator[Look]:
        # After a restart or a long gap, phase or scene may be another: start the look again.
        if block.restarted or block.lost_before >= self._sweeps:
            self.partial = None
        end, sweeps = 0, block.sweeps
        while (first := end) < sweeps:
            begun = self.partial.total.count if self.partial else 0
            end = min(first + self._sweeps - begun, sweeps)
            chunks = block.between(first, end)
            look = self.partial = self.partial or Look(block.time_of(first), chunks[0][0].copy())
            if block.total is not None and end - first == sweeps:
                look.total.add_sum(block.total, sweeps)
            else:
                look.total.add(*chunks, extremes=block.extremes)
            if block.loop is not None:
                look.has_loop = True
                if not self._frontend.spoilt_loops(loops := block.loop[first:end]).any():
                    look.loop.add(loops)
            look.flags |= _flags(block, first)
            if look.total.count == self._sweeps:
                self.partial = None
                yield look


@dataclass(frozen=True)
class LookBatch:
    time_of: Callable[[int], int]  # a look
    flags: list[set[Flag]]
    components: np.ndarray  # [look, 2, 2, component]
    loop: np.ndarray | None  # its mean response
    firsts: np.ndarray | None = None  # each look's first sweep, if it has several


class LookBatcher:
    """Looks several at a time, for processing that is too dear to do one by one.

    A batch ends where the calibration loop steps by more than `step_share`.
    """

    def __init__(
        self, frontend: Frontend, sweeps: int, drift: DriftCorrector, step_share: float
    ) -> None:
        self._frontend, self._steady = frontend, partial(drift.steady_loops, share=step_share)
        self._averager = LookAverager(frontend, sweeps) if sweeps > 1 else None
        self._screened = 0

    def take_screened(self) -> int:
        """How many sweeps the screen has dropped since this was last asked."""
        screened, self._screened = self._screened, 0
        return screened

    @property
    def partial_sweeps(self) -> int:
        look = self._averager and self._averager.partial
        return look.total.count if look else 0

    def feed(self, block: Block, wanted: Callable[[], int]) -> Iterator[LookBatch]:
        """No batch is longer than `wanted()` says just before it; at zero the rest is dropped."""
        self._screened += block.screened_before if wanted() else 0
        most = max(BATCH_COMPONENTS // block.chunks[0][0].size, 1)
        if self._averager:
            yield from self._of_looks(self._averager.feed(block), lambda: min(most, wanted()))
            if not wanted():
                self._averager.partial = None
        else:
            yield from self._of_sweeps(block, lambda: min(most, wanted()))

    def _of_looks(self, stream: Iterator[Look], most: Callable[[], int]) -> Iterator[LookBatch]:
        while taken := list(islice(stream, most())):
            for run, loop in self._runs(self._loops_of(taken), len(taken)):
                looks = taken[run]
                components = np.array([look.total.components for look in looks])
                firsts = np.array([look.first for look in looks])
                time_of = [look.t_ns for look in looks].__getitem__
                yield LookBatch(time_of, [it.flags for it in looks], components, loop, firsts)

    def _loops_of(self, looks: list[Look]) -> np.ndarray | None:
        if not any(look.has_loop for look in looks):
            return None
        missing = np.zeros(self._frontend.waveform.band.count, complex)
        loops = (loop_of(self._frontend, look) for look in looks)
        return np.array([missing if it is None else it for it in loops])

    def _of_sweeps(self, block: Block, most: Callable[[], int]) -> Iterator[LookBatch]:
        loops = block.loop
        if loops is not None:
            if (spoilt := self._frontend.spoilt_loops(loops)).any():
                loops = np.where(spoilt[:, None], 0, loops)
            loops = self._frontend.responses(loops, np.float32)
        for run, loop in self._runs(loops, block.sweeps):
            first = run.start
            while first < run.stop and most():
                sweeps, *rest = block.between(first, min(first + most(), run.stop))
                if rest and 2 * len(sweeps) <= most():  # too few to be worth a batch alone
                    sweeps = np.concatenate([sweeps, *rest])
                flags = [_flags(block, first), *[_flags(block, 1)] * (len(sweeps) - 1)]
                yield LookBatch(partial(_time_after, block, first), flags, sweeps, loop)
                first += len(sweeps)

    def _runs(
        self, loops: np.ndarray | None, count: int
    ) -> Iterable[tuple[slice, np.ndarray | None]]:
        return [(slice(0, count), None)] if loops is None else self._steady(loops)


def loop_of(frontend: Frontend, look: Look) -> np.ndarray | None:
    """The loop's response, if it came whole with every sweep."""
    return frontend.response(look.loop) if look.loop.count == look.total.count else None


def _time_after(block: Block, first: int, sweep: int) -> int:
    return block.time_of(first + sweep)


def _flags(block: Block, first: int) -> set[Flag]:
    """What is wrong with the block's sweeps, from its sweep `first` on."""
    flags = set(block.flags or ())
    if first == 0 and block.lost_before:
        flags.add(Flag.SWEEPS_LOST)
    if block.alignment_unknown:
        flags.add(Flag.ALIGNMENT_UNKNOWN)
    return flags
