"""Another program's file does not show where a sweep begins, so its samples must."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from scatd.dsp.average import as_samples
from scatd.dsp.layout import MAX_MISFIT, Landmark, period_of, seam_of
from scatd.dsp.waveform import Pulsed
from scatd.files.sigmf import Recording
from scatd.processing.frontend import Frontend
from scatd_hw.digitizer.block import Block
from scatd_hw.digitizer.reference import Reference
from scatd_protocol import Refused
from scatd_protocol.fields import CHANNELS

_CLEARLY, _LEAST_MISFIT = 5.0, 0.01  # for another order to be believed
_AVERAGED = 16
_CUT = "Cut off what comes before the first whole sweep; in SigMF, core:header_bytes skips it."


@dataclass(frozen=True)
class LayoutCheck:
    recording: Recording
    frontend: Frontend
    landmark: Landmark | None

    @classmethod
    def of(
        cls, recording: Recording, frontend: Frontend, steady: np.ndarray | None
    ) -> "LayoutCheck":
        """`steady` is a response [2, 2, F] with the radar's own echoes, such as a background."""
        return cls(recording, frontend, None if steady is None else Landmark.of(steady))

    def __call__(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """A wrong start is refused. Samples lost later cost only the sweeps from about there."""
        held: Block | None = None
        for block in blocks:
            if held is None:
                self._require_period(sweeps := self._sweeps(block))
                if fault := self._fault(sweeps[:_AVERAGED].mean(axis=0)):
                    raise Refused(f"{self.recording.path}: {fault.reason}", fault.remedy)
            last = self._sweeps(block.part(max(block.sweeps - _AVERAGED, 0))).mean(axis=0)
            is_doubted = self._fault(last) is not None or not self._is_recognized(last)
            if held:  # a loss among its last sweeps shows only now
                yield replace(held, alignment_unknown=held.alignment_unknown or is_doubted)
            held = replace(block, alignment_unknown=block.alignment_unknown or is_doubted)
        yield from filter(None, [held])

    @property
    def _skip(self) -> tuple[int, int]:
        first, last = self.frontend.radar.skip_samples or (0, 0)
        return first, last

    def _sweeps(self, block: Block) -> np.ndarray:
        if self.frontend.divide_by_reference:
            block = Reference(self._skip).divide(block)
        return as_samples(block.samples, self.frontend.is_complex)

    def _require_period(self, sweeps: np.ndarray) -> None:
        count = self.recording.side_by_side
        streams = sweeps.reshape(len(sweeps), count, -1).swapaxes(0, 1).reshape(count, -1)
        expected, samples = sweeps[0].size // count, sweeps.shape[-1]
        if (found := period_of(streams, expected)) != expected:
            raise Refused(
                f"{self.recording.path}: its sweeps repeat every {found} samples, as for rows of "
                f"{found / expected * samples:g}, but radar.samples is {samples}",
                "Use the configuration that it was recorded with.",
            )

    def _fault(self, sweep: np.ndarray) -> Refused | None:
        rows, count = sweep.reshape(4, -1), self.recording.side_by_side
        if self.landmark:
            faults, orders = zip(*_orders(rows, is_interleaved=count > 1), strict=True)
            misfit = self._misfit([rows, *orders])
            if misfit[1:].min() < min(MAX_MISFIT, (misfit[0] - _LEAST_MISFIT) / _CLEARLY):
                return faults[misfit[1:].argmin()]
        is_tones = not isinstance(self.frontend.waveform, Pulsed)
        if is_tones and (seam := seam_of(rows.reshape(count, -1), rows.shape[1], self._skip)):
            return Refused(f"it begins inside a row, about {seam} samples before the next", _CUT)
        return None

    def _is_recognized(self, sweep: np.ndarray) -> bool:
        return not self.landmark or self._misfit([sweep])[0] < MAX_MISFIT

    def _misfit(self, sweeps: list[np.ndarray]) -> np.ndarray:
        assert self.landmark is not None
        samples = np.reshape(sweeps, (len(sweeps), 2, 2, -1))
        return self.landmark.misfit(self.frontend.responses(samples.view(float)))


def _orders(rows: np.ndarray, is_interleaved: bool) -> Iterator[tuple[Refused, np.ndarray]]:
    """Each common mistake, with what the rows [4, sample] would be if it were undone."""
    for late, name in list(enumerate(CHANNELS))[1:]:
        yield Refused(f"it begins on the {name} row, not on vv", _CUT), np.roll(rows, late, 0)
    yield Refused("its v and h are swapped", "Store the rows as vv, vh, hv, hh."), rows[::-1]
    mistake = Refused(
        f"its channels are {'rows in turn' if is_interleaved else 'interleaved'}, "
        "which is not what it declares",
        "In SigMF, core:num_channels is 4 for interleaved channels and 1 for rows in turn.",
    )
    yield mistake, rows.T.reshape(4, -1) if is_interleaved else rows.reshape(-1, 4).T
