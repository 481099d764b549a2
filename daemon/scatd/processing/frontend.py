"""What the configuration and the stream say about the samples: waveform, datatype, full scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatd.config import Radar
from scatd.dsp.average import SweepSum, as_samples
from scatd.dsp.waveform import Fmcw, IfResponse, Pulsed, Waveform
from scatd.store.entries import Setup
from scatd_hw.digitizer.block import Block, finite_peak
from scatd_protocol.frames import DATATYPES

_AT_FULL_SCALE = 0.999  # many converters stop a count or a few short of the type's limit
_NOT_IN_SETUP = {"if_response", "switching"}  # they describe the radar, and change no sample


@dataclass(frozen=True)
class Frontend:
    radar: Radar
    datatype: str | None = None  # None until the first frame
    full_scale: float | None = None
    if_response: IfResponse | None = None

    @property
    def setup(self) -> Setup:
        stream = {"datatype": self.datatype} if self.datatype else {}
        return self.radar.model_dump(exclude_none=True, exclude=_NOT_IN_SETUP) | stream

    @cached_property
    def waveform(self) -> Waveform:
        radar = self.radar
        is_complex = self.datatype is None or DATATYPES[self.datatype].is_complex
        common = (radar.start_hz, radar.stop_hz, radar.samples, radar.range_offset_m, is_complex)
        if radar.waveform == "pulsed":
            assert radar.pulse_s and radar.sample_rate_hz  # the configuration requires them
            return Pulsed(*common, pulse_s=radar.pulse_s, sample_rate_hz=radar.sample_rate_hz)
        if radar.waveform == "fmcw":
            return Fmcw(*common, radar.sweep_s, self.if_response, radar.decimation or 1)
        return Waveform(*common)

    def response(self, total: SweepSum) -> np.ndarray:
        return self.waveform.response(total.mean(self.waveform.is_complex))

    def responses(self, components: np.ndarray, kind: type = np.float64) -> np.ndarray:
        return self.waveform.response(as_samples(components, self.waveform.is_complex, kind))

    def limit(self, component: np.dtype) -> float | None:
        """The converter's full scale, where it is known."""
        return self.full_scale or (
            256**component.itemsize // 2 - 1 if component.kind == "i" else None
        )

    def clipped(self, block: Block, sweeps: np.ndarray) -> bool:
        """Whether these sweeps of the block clip. The block's peak nearly always settles it."""
        limit = self.limit(sweeps.dtype)
        return self.clips(block.peak, limit) and self.clips(finite_peak(sweeps), limit)

    def loop_clipped(self, loop: np.ndarray) -> bool:
        return self.clips(finite_peak(loop), self.limit(loop.dtype))

    @staticmethod
    def clips(peak: float, limit: float | None) -> bool:
        # Floats of unknown scale: GNU Radio's converters stop at 1, so only a peak there tells.
        if limit is None:
            return _AT_FULL_SCALE <= peak <= 1 / _AT_FULL_SCALE
        return peak >= _AT_FULL_SCALE * limit
