"""Another program's file does not show where a sweep begins, so its samples must."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from scatd.dsp.average import as_samples
from scatd.dsp.layout import Landmarks, period_of, seam_of
from scatd.dsp.waveform import Pulsed
from scatd.files.sigmf import Recording
from scatd.processing.frontend import Frontend
from scatd.store.entries import BackgroundEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol import Refused
from scatd_protocol.fields import CHANNELS

MIN_LIKENESS = 0.5
_BETTER = 1.2  # times the likeness, for another order to be believed
_AVERAGED = 16
_CUT = "Cut off what comes before the first whole sweep; in SigMF, core:header_bytes skips it."


@dataclass(frozen=True)
class LayoutCheck:
    recording: Recording
    frontend: Frontend
    landmarks: Landmarks | None

    @classmethod
    def of(
        cls, recording: Recording, frontend: Frontend, background: BackgroundEntry | None
    ) -> "LayoutCheck":
        """Any background of this radar serves, whether or not it is subtracted."""
        landmarks = Landmarks(background.response) if background else None
        return cls(recording, frontend, landmarks or None)

    def __call__(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """A wrong start is refused. Samples lost later cost only the sweeps after them."""
        for index, block in enumerate(blocks):
            sweeps = as_samples(block.samples, self.frontend.waveform.is_complex)
            if not index:
                self._require_period(sweeps)
                if fault := self._fault(sweeps[:_AVERAGED].mean(axis=0)):
                    raise Refused(f"{self.recording.path}: {fault.reason}", fault.remedy)
            last = sweeps[-_AVERAGED:].mean(axis=0)
            is_sound = self._fault(last) is None and self._is_recognized(last)
            yield block if is_sound else replace(block, alignment_unknown=True)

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
        if self.landmarks:
            other = rows.reshape(-1, 4).T if count == 1 else rows.T.reshape(4, -1)
            likeness = self._likeness([np.roll(it, k, 0) for it in (rows, other) for k in range(4)])
            best = int(likeness.argmax())
            if likeness[best] > max(MIN_LIKENESS, _BETTER * likeness[0]):
                if best < 4:
                    return Refused(f"it begins on the {[*CHANNELS][best]} row, not on vv", _CUT)
                return Refused(
                    f"its channels are {'interleaved' if count == 1 else 'rows in turn'}, "
                    "which is not what it declares",
                    "Describe it in SigMF, with core:num_channels of 4 for interleaved channels "
                    "and 1 for rows in turn.",
                )
        is_tones = not isinstance(self.frontend.waveform, Pulsed)
        if is_tones and (seam := seam_of(rows.reshape(count, -1), rows.shape[1])):
            return Refused(f"it begins inside a row, about {seam} samples before the next", _CUT)
        return None

    def _is_recognized(self, sweep: np.ndarray) -> bool:
        return not self.landmarks or self._likeness([sweep])[0] >= MIN_LIKENESS

    def _likeness(self, sweeps: list[np.ndarray]) -> np.ndarray:
        assert self.landmarks is not None
        samples = np.reshape(sweeps, (len(sweeps), 2, 2, -1))
        return self.landmarks.likeness(self.frontend.waveform.response(samples))
