"""All that decides what sweeps become: configuration, settings, calibration and background."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatd.antenna.beam import Beam, far_field_m
from scatd.calibration.sky import site_echo_m
from scatd.config import Config, Measurement
from scatd.dsp.reflection import Reflection
from scatd.dsp.waveform import Fmcw, IfResponse, Pulsed, Waveform
from scatd.processing.frontend import Frontend
from scatd.store.entries import BackgroundEntry, CalibrationEntry, setup_changes
from scatd.store.patterns import PatternEntry
from scatd_protocol.flags import Flag

MAX_BEAT_RATIO = 1.3  # over which a first-order high-pass filter changes by 2.3 dB


@dataclass(frozen=True)
class Parameters:
    """What was stored under other radar settings is not applied, and `problems` says why."""

    config: Config
    measurement: Measurement
    stored_calibration: CalibrationEntry | None = None
    stored_background: BackgroundEntry | None = None
    datatype: str | None = None  # None until the first frame
    beam: Beam | None = None
    pattern_id: str | None = None  # of a scanned beam
    if_response: IfResponse | None = None
    stored_sky: BackgroundEntry | None = None  # the last background that was of the sky
    stored_pattern: PatternEntry | None = None

    @cached_property
    def frontend(self) -> Frontend:
        return Frontend.of_config(self.config, self.datatype, self.if_response)

    @property
    def waveform(self) -> Waveform:
        return self.frontend.waveform

    @cached_property
    def calibration(self) -> CalibrationEntry | None:
        entry = None if "calibration" in self.problems else self.stored_calibration
        return entry and entry.under_filter(self.waveform)

    @property
    def site(self) -> BackgroundEntry | None:
        """The last background of any kind. It serves captures and point looks."""
        return None if "background" in self.problems else self.stored_background

    @cached_property
    def sky(self) -> BackgroundEntry | None:
        """The last one that holds no site's echoes, and so belongs wherever the beam looks."""
        for entry in self.stored_background, self.stored_sky:
            if entry is None or entry.is_sky is False:
                continue
            if setup_changes(entry.setup, self.frontend.setup):
                return None
            waveform = Frontend.of_setup(entry.setup).waveform
            if entry.is_sky or site_echo_m(waveform, entry.response) is None:
                return entry
        return None

    @property
    def background(self) -> BackgroundEntry | None:
        """What is subtracted from the looks of this mode."""
        return self.sky if self.measurement.mode == "terrain" else self.site

    @cached_property
    def reflection(self) -> Reflection | None:
        """The antenna's own, or the echo at drift_range_m, as the calibration saw it."""
        if self.calibration is None or self.calibration.sweep is None:
            return None
        return self.steady_echo(self.calibration.sweep) or Reflection.find(
            self.waveform, self.calibration.sweep
        )

    def steady_echo(self, sweep: np.ndarray | None) -> Reflection | None:
        """The one in this mean response that is to correct drift, if any."""
        range_m = self.config.calibration.drift_range_m
        if range_m is None or sweep is None:
            return None
        return Reflection(self.waveform, sweep, range_m)

    @cached_property
    def problems(self) -> dict[str, str]:
        stored = {"calibration": self.stored_calibration, "background": self.stored_background}
        problems = {
            kind: f"{kind} {entry.id} is not applied, as it was made for other radar settings: "
            f"{changes}. Restore them, or capture again."
            for kind, entry in stored.items()
            if entry and (changes := setup_changes(entry.setup, self.frontend.setup))
        }
        if (pattern := self.stored_pattern) and (misfit := pattern.misfit(self.config)):
            problems["pattern"] = (
                f"pattern {pattern.id} is not applied, as {misfit}. Scan the beam again, or run "
                "`scatd pattern drop`."
            )
        return problems

    @property
    def far_field_m(self) -> float:
        """2D²/λ at the top of the band; zero if the antenna's size is not given."""
        return far_field_m(self.config.antenna.diameter_m, self.waveform.stop_hz)

    def is_too_near(self, range_m: float) -> bool:
        """Whether this range is in a near field that the antenna's model does not give."""
        band_hz = self.waveform.start_hz, self.waveform.stop_hz
        return not self.beam.holds_at(range_m, band_hz) if self.beam else range_m < self.far_field_m

    def axial_gain(self, range_m: float, frequency_hz: np.ndarray) -> np.ndarray:
        """[F, 2, 2]: the antenna's gain on a target at this range, over that on the reference."""
        if not (self.beam and self.calibration):
            return np.ones((len(frequency_hz), 2, 2))
        return self.beam.axial_gain(range_m, self.calibration.reference_range_m, frequency_hz)

    def flags(self, nearest_m: float, middle_m: float | None = None) -> set[Flag]:
        """What every record of an echo must say, by the ranges of its front and its middle."""
        calibration, background, waveform = self.calibration, self.background, self.waveform
        assert calibration is not None
        reference_m = calibration.reference_range_m or self.far_field_m
        raised = {
            Flag.PULSE_ALIASED: isinstance(waveform, Pulsed) and waveform.is_aliased,
            Flag.BACKGROUND_NOT_APPLIED: "background" in self.problems,
            Flag.SKY_MISSING: bool(self.site and not background),
            Flag.SWEEPS_REPEATED: bool(background and background.repeated),
            Flag.ALIGNMENT_UNKNOWN: calibration.alignment_unknown
            or bool(background and background.alignment_unknown),
            Flag.DRIFT_UNCORRECTED: self._background_lacks_loop,
            Flag.NEAR_FIELD: self.is_too_near(nearest_m),
            Flag.REFERENCE_NEAR_FIELD: self.is_too_near(reference_m),
            Flag.FILTER_UNKNOWN: self._needs_filter(middle_m or nearest_m),
        }
        return {flag for flag, holds in raised.items() if holds} | calibration.calibration.flags

    @property
    def _background_lacks_loop(self) -> bool:
        """Then it is subtracted at the gain of its own time, from looks at the calibration's."""
        calibration, background = self.calibration, self.background
        if not (calibration and background) or self.config.calibration.drift_range_m is not None:
            return False
        return calibration.loop is not None and background.loop is None

    def _needs_filter(self, range_m: float) -> bool:
        waveform, reference_m = (
            self.waveform,
            self.calibration and self.calibration.reference_range_m,
        )
        if not isinstance(waveform, Fmcw) or waveform.if_response or not reference_m:
            return False
        low_m, high_m = sorted(abs(it + waveform.range_offset_m) for it in (range_m, reference_m))
        return high_m > MAX_BEAT_RATIO * low_m
