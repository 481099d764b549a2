"""Screens each sweep before it is summed. A spoilt one costs only itself.

Nearly every block is cleared by its extremes alone. One that is not is judged by the chunk, and
only a chunk that is not cleared either is examined by the sweep.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from scatd.dsp import screening
from scatd.dsp.average import in_chunks, is_narrow, most_wrapped, unwrapped, wrapped_sum
from scatd.dsp.waveform import Pulsed
from scatd.processing.frontend import Frontend
from scatd.processing.interference import Interference
from scatd_hw.digitizer.block import Block, extremes_of, widen
from scatd_hw.digitizer.reference import Reference
from scatd_protocol.flags import Flag

MAX_DROPPED = 16  # in a row. A fault that lasts longer is steady, and its sweeps go on, flagged.
REMEMBERED_SWEEPS = 4096  # at least, to find a ring of old buffers
_STEADILY = 4  # sweeps
_CHUNK_COMPONENTS = 2**20  # examining sweeps takes twenty bytes for each

Flags = frozenset[Flag]


class Screen:
    """`tally` counts all sweeps, those "dropped", and those with each flag."""

    def __init__(self, frontend: Frontend, tally: Counter[str] | None = None) -> None:
        self.frontend, self.tally = frontend, Counter() if tally is None else tally
        self._interference = Interference(frontend)
        self._seen: list[set[int]] = [set(), set()]
        self._dropped_in_a_row = self._dropped = self._lost = 0
        self._restarted = False
        self._clipped_in_a_row = 0
        self.peak: float | None = None  # the largest raw component

    def __call__(self, block: Block, look_sweeps: int = 1) -> list[Block]:
        """Runs of the sweeps that are to be used, each with its flags."""
        if block.flags is not None:
            return [block]
        if block.restarted:
            self._interference = Interference(self.frontend)
        self.tally["all"] += block.sweeps
        self._lost += block.lost_before
        self._restarted |= block.restarted
        block = _measured(block, look_sweeps)
        chunks, sides = self._kept(block)
        self.peak = max(self.peak or 0.0, float(sides.max()))
        shared = frozenset([Flag.SWEEPS_REPEATED] if self._repeats(chunks) else ())
        if len(chunks) == 1:
            return self._chunk(block, chunks[0], sides, shared)
        if self._are_clear(chunks, sides):
            self._dropped_in_a_row = self._clipped_in_a_row = 0
            return [self._passed(block, shared)]
        return [
            run
            for part, rows in zip(block.by_chunk(), chunks, strict=True)
            for run in self._chunk(part, rows, screening.outwards(extremes_of(rows)), shared)
        ]

    def _are_clear(self, chunks: list[np.ndarray], sides: np.ndarray) -> bool:
        return (
            not self.frontend.divide_by_reference
            and not screening.may_be_holed(chunks, sides)
            and self._rails(chunks[0].dtype, sides) is None
            and self._interference.is_as_before(chunks[-1], sides)
        )

    def _chunk(
        self, block: Block, rows: np.ndarray, sides: np.ndarray, shared: Flags
    ) -> list[Block]:
        clipped, holed = self._clipped(rows, sides), self._holed(rows, sides)
        if self.frontend.divide_by_reference:
            clipped = self._clipped_with_reference(block, clipped)
            first, last = self.frontend.radar.skip_samples or (0, 0)
            block = Reference((first, last)).divide(block)
            (rows,), sides = self._kept(block)
        struck = None
        if not self._clips_steadily(clipped):
            is_steady = self._dropped_in_a_row >= MAX_DROPPED
            struck = self._interference(rows, sides, holed, is_steady)
        if clipped is holed is struck is None:
            self._dropped_in_a_row = 0
            return [self._passed(block, shared)]
        marks = {Flag.SAMPLES_MISSING: holed, Flag.INTERFERENCE: struck, Flag.CLIPPED: clipped}
        found = {flag: each for flag, each in marks.items() if each is not None}
        return list(self._runs(block, found, shared))

    def _kept(self, block: Block) -> tuple[list[np.ndarray], np.ndarray]:
        """Each chunk's rows, and the extremes of all, without the samples that are skipped."""
        kept = self.frontend.kept
        extremes = extremes_of(*block.chunks) if block.extremes is None else block.extremes
        rows = [np.ascontiguousarray(it[..., kept]).reshape(len(it), 4, -1) for it in block.chunks]
        return rows, screening.outwards(extremes[..., kept]).reshape(2, 4, -1)

    def _runs(self, block: Block, marks: dict[Flag, np.ndarray], shared: Flags) -> Iterator[Block]:
        verdicts: list[Flags | None] = []
        for sweep in range(block.sweeps):
            flags = shared.union(flag for flag, each in marks.items() if each[sweep])
            spoilt = flags & {Flag.SAMPLES_MISSING, Flag.INTERFERENCE}
            self._dropped_in_a_row = self._dropped_in_a_row + 1 if spoilt else 0
            if is_dropped := 0 < self._dropped_in_a_row <= MAX_DROPPED:
                self.tally.update(["dropped", *(f"dropped for {flag}" for flag in spoilt)])
            verdicts.append(None if is_dropped else flags)
        end = 0
        for verdict, run in groupby(verdicts):
            first, end = end, end + len(list(run))
            if verdict is None:
                self._dropped += end - first
            else:
                yield self._passed(block.part(first, end), verdict)

    def _passed(self, block: Block, flags: Flags) -> Block:
        for flag in flags:
            self.tally[flag] += block.sweeps
        passed = block.screened(flags, self._dropped, self._lost, self._restarted)
        self._dropped = self._lost = 0
        self._restarted = False
        return passed

    def _repeats(self, chunks: list[np.ndarray]) -> bool:
        found = screening.fingerprints(*chunks)
        older, newer = self._seen
        if_all_new = len(newer) + len(found)
        newer.update(found)
        if len(newer) >= 2 * REMEMBERED_SWEEPS:
            self._seen = [newer, set()]
        return len(newer) < if_all_new or not older.isdisjoint(found)

    def _holed(self, rows: np.ndarray, sides: np.ndarray) -> np.ndarray | None:
        if not screening.may_be_holed([rows], sides):
            return None
        expected = None
        if isinstance(self.frontend.waveform, Pulsed):  # silent between its echoes
            expected = self._interference.latest(rows)
        holed = screening.are_holed(rows, expected)
        return holed if holed.any() else None

    def _rails(self, kind: np.dtype, sides: np.ndarray) -> np.ndarray | None:
        """Where values pile up [side, channel], else infinity. None if no sweep can be clipped."""
        tops = sides.max(axis=-1)
        rails = screening.rails(sides, tops, kind.kind == "i")
        if rails is None and self.frontend.clips(max(tops.flat), self.frontend.limit(kind)):
            return np.full(tops.shape, np.inf)
        return rails

    def _clipped(self, rows: np.ndarray, sides: np.ndarray) -> np.ndarray | None:
        if (rails := self._rails(rows.dtype, sides)) is None:
            return None
        each = np.array([rows.max(axis=-1), -rows.min(axis=-1).astype(float)])
        at_limit = self.frontend.clips(each.max(axis=(0, 2)), self.frontend.limit(rows.dtype))
        return np.logical_or(at_limit, (each >= rails[:, None]).any(axis=(0, 2)))

    def _clips_steadily(self, clipped: np.ndarray | None) -> bool:
        """Then the gain is at fault, and no burst; and sweeps cannot be compared."""
        if clipped is None or not clipped.all():
            self._clipped_in_a_row = 0
        else:
            self._clipped_in_a_row += len(clipped)
        return self._clipped_in_a_row >= _STEADILY

    def _clipped_with_reference(
        self, block: Block, clipped: np.ndarray | None
    ) -> np.ndarray | None:
        """A ratio does not show that either of its terms clipped."""
        if block.loop is None:
            return clipped
        rows = block.loop.reshape(len(block.loop), -1, block.loop.shape[-1])[
            ..., self.frontend.kept
        ]
        own = self._clipped(rows, screening.outwards(extremes_of(rows)))
        return own if clipped is None else clipped if own is None else own | clipped


def _measured(block: Block, look_sweeps: int) -> Block:
    """With its extremes; and with its sum, if a look is likely to take the whole of it."""
    block, most = block.copy(), max(_CHUNK_COMPONENTS // block.chunks[0][0].size, 1)
    block.chunks = in_chunks(block.chunks, most)
    if block.extremes is None and look_sweeps >= 2 * block.sweeps > 2 and is_narrow(block.chunks):
        block.extremes, block.total = extremes_and_sum(block.chunks)
    elif block.extremes is None:
        block.extremes = extremes_of(*block.chunks)
    return block


def extremes_and_sum(chunks: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray | None]:
    """Of narrow chunks, each fetched from memory only once. No sum if they spread too far."""
    extremes, wrapped = extremes_of(chunks[0]), [wrapped_sum(chunks[0])]
    for chunk in chunks[1:]:
        widen(extremes, chunk)
        wrapped.append(wrapped_sum(chunk))
    fits = most_wrapped(extremes) >= max(map(len, chunks))
    return extremes, unwrapped(wrapped, chunks, extremes[1]) if fits else None
