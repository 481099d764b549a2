"""All that decides what sweeps become: configuration, settings, calibration and background."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatd.config import Config, Measurement
from scatd.dsp.band import LIGHT_M_S
from scatd.dsp.waveform import IfResponse, Pulsed, Waveform
from scatd.processing.frontend import Frontend
from scatd.store.entries import BackgroundEntry, CalibrationEntry, setup_changes
from scatd.terrain.beam import Beam
from scatd_protocol.flags import Flag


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

    @cached_property
    def frontend(self) -> Frontend:
        config = self.config
        return Frontend(config.radar, self.datatype, config.digitizer.full_scale, self.if_response)

    @property
    def waveform(self) -> Waveform:
        return self.frontend.waveform

    @cached_property
    def calibration(self) -> CalibrationEntry | None:
        entry = None if "calibration" in self.problems else self.stored_calibration
        if entry is None or entry.reference_range_m is None:
            return entry
        return entry.under_filter(float(self.waveform.echo_gain(np.array(entry.reference_range_m))))

    @property
    def background(self) -> BackgroundEntry | None:
        return None if "background" in self.problems else self.stored_background

    @cached_property
    def problems(self) -> dict[str, str]:
        stored = {"calibration": self.stored_calibration, "background": self.stored_background}
        return {
            kind: f"{kind} {entry.id} is not applied, as it was made for other radar settings: "
            f"{changes}. Restore them, or capture again."
            for kind, entry in stored.items()
            if entry and (changes := setup_changes(entry.setup, self.frontend.setup))
        }

    @property
    def far_field_m(self) -> float:
        """2D²/λ at the top of the band; zero if the antenna's size is not given."""
        return 2 * (self.config.antenna.diameter_m or 0) ** 2 * self.waveform.stop_hz / LIGHT_M_S

    def flags(self, target_m: float) -> set[Flag]:
        """What every record of an echo from this range must say."""
        calibration, background, waveform = self.calibration, self.background, self.waveform
        assert calibration is not None
        reference_m = calibration.reference_range_m or self.far_field_m
        raised = {
            Flag.PULSE_ALIASED: isinstance(waveform, Pulsed) and waveform.is_aliased,
            Flag.BACKGROUND_NOT_APPLIED: "background" in self.problems,
            Flag.ALIGNMENT_UNKNOWN: calibration.alignment_unknown
            or bool(background and background.alignment_unknown),
            Flag.NEAR_FIELD: target_m < self.far_field_m,
            Flag.REFERENCE_NEAR_FIELD: reference_m < self.far_field_m,
        }
        return {flag for flag, holds in raised.items() if holds} | calibration.calibration.flags
