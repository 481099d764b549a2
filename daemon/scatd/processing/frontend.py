"""How samples become a frequency response: the waveform, and the order and type of the samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatd.config import Config, Radar, parse
from scatd.dsp import screening
from scatd.dsp.average import SweepSum, as_samples
from scatd.dsp.band import CALIBRATED_SHARE
from scatd.dsp.waveform import Fmcw, IfResponse, Pulsed, Waveform
from scatd.store.entries import Setup
from scatd_hw.digitizer.block import finite_peak
from scatd_protocol.frames import DATATYPES

_AT_FULL_SCALE = 0.999  # many converters stop a count or a few short of the type's limit
_NOT_IN_SETUP = {"if_response", "switching"}  # they describe the radar, and change no sample
_STREAM_KEYS = ("datatype", "swap_iq", "divide_by_reference")
_PROMISED_SHARE = 0.902  # of the whole sweep is published, if the skipped samples allow
_WIDEST_SHARE = 0.95


@dataclass(frozen=True)
class Frontend:
    radar: Radar
    datatype: str | None = None  # None until the first frame
    full_scale: float | None = None
    if_response: IfResponse | None = None
    swap_iq: bool = False
    divide_by_reference: bool = False

    @classmethod
    def of_config(
        cls, config: Config, datatype: str | None, if_response: IfResponse | None = None
    ) -> "Frontend":
        stream = config.digitizer
        switches = stream.swap_iq, stream.divide_by_reference
        return cls(config.radar, datatype, stream.full_scale, if_response, *switches)

    @classmethod
    def of_setup(cls, setup: Setup) -> "Frontend":
        radar = {key: value for key, value in setup.items() if key not in _STREAM_KEYS}
        return cls(parse(Radar, radar), **{key: setup[key] for key in _STREAM_KEYS if key in setup})

    @property
    def setup(self) -> Setup:
        """Only what is set, so that a new key leaves the stored calibrations valid."""
        stream = {key: value for key in _STREAM_KEYS if (value := getattr(self, key))}
        return self.radar.model_dump(exclude_none=True, exclude=_NOT_IN_SETUP) | stream

    @cached_property
    def is_complex(self) -> bool:
        return self.datatype is None or DATATYPES[self.datatype].is_complex

    @cached_property
    def kept(self) -> slice:
        """Of a channel's components."""
        first, last = self.radar.skip_samples or (0, 0)
        return slice(first << self.is_complex, self.radar.samples - last << self.is_complex)

    @cached_property
    def waveform(self) -> Waveform:
        """Of the samples that are kept, in rising order."""
        radar, (first, last) = self.radar, self.radar.skip_samples or (0, 0)
        step_hz = (radar.stop_hz - radar.start_hz) / (radar.samples - 1)
        low_hz, high_hz = sorted([radar.start_hz + first * step_hz, radar.stop_hz - last * step_hz])
        count = radar.samples - first - last
        common = (low_hz, high_hz, count, radar.range_offset_m, self.is_complex)
        if radar.waveform == "pulsed":
            assert radar.pulse_s and radar.sample_rate_hz  # the configuration requires them
            return Pulsed(
                *common,
                pulse_s=radar.pulse_s,
                sample_rate_hz=radar.sample_rate_hz,
                is_analogue=radar.chirp == "analogue",
            )
        kept = (count - 1) / (radar.samples - 1)
        share = min(max(CALIBRATED_SHARE, _PROMISED_SHARE / kept), _WIDEST_SHARE)
        if radar.waveform == "fmcw":
            receiver = radar.sweep_s and radar.sweep_s * kept, self.if_response
            return Fmcw(
                *common, *receiver, radar.decimation or 1, step_hz < 0, calibrated_share=share
            )
        return Waveform(*common, calibrated_share=share)

    def response(self, total: SweepSum) -> np.ndarray:
        return self.responses(total.components)

    def responses(self, components: np.ndarray, kind: type = np.float64) -> np.ndarray:
        """Raw components [..., component] as responses [..., frequency]."""
        samples = as_samples(components[..., self.kept], self.is_complex, kind)
        if self.swap_iq and self.is_complex:
            samples = 1j * samples.conj()
        if self.radar.stop_hz < self.radar.start_hz:
            samples = np.ascontiguousarray(samples[..., ::-1])
        return self.waveform.response(samples)

    def limit(self, component: np.dtype) -> float | None:
        """The converter's full scale, where it is known."""
        return self.full_scale or (
            256**component.itemsize // 2 - 1 if component.kind == "i" else None
        )

    def spoilt_loops(self, loops: np.ndarray) -> np.ndarray:
        """Which of these raw loops [sweep, component] clip, or hold zeros for lost samples."""
        rows, limit = np.ascontiguousarray(loops[:, None, self.kept]), self.limit(loops.dtype)
        spoilt = np.zeros(len(rows), bool)
        if self.clips(finite_peak(rows), limit):
            spoilt |= self.clips(abs(screening.as_floats(rows)).max(axis=(1, 2)), limit)
        if screening.has_zero_word(rows):
            is_pulsed = isinstance(self.waveform, Pulsed)  # silent but for its echo
            expected = abs(screening.as_floats(rows)).max(axis=0) if is_pulsed else None
            spoilt |= screening.are_holed(rows, expected)
        return spoilt

    @staticmethod
    def clips(peak: float | np.ndarray, limit: float | None) -> bool | np.ndarray:
        # Floats of unknown scale: GNU Radio's converters stop at 1, so only a peak there tells.
        if limit is None:
            return (peak >= _AT_FULL_SCALE) & (peak <= 1 / _AT_FULL_SCALE)
        return peak >= _AT_FULL_SCALE * limit
