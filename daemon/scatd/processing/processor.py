"""The whole chain: sum, response, background, gate, correction, record."""

from scatd.config import Config, Measurement
from scatd.processing.frontend import Frontend
from scatd.processing.monitor import ProfileMonitor
from scatd.processing.point import PointMode, require_gate_fits
from scatd.processing.record import Draft
from scatd.store.entries import BackgroundEntry, CalibrationEntry, setup_changes
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused


class Processor:
    """Takes sweeps and returns records, under one set of settings, calibration and background.

    Any change makes a new one, so no record can mix sweeps from before and after it. What was made
    for other radar settings is left out, and `problems` says why.
    """

    def __init__(
        self,
        config: Config,
        measurement: Measurement,
        calibration: CalibrationEntry | None,
        background: BackgroundEntry | None,
        datatype: str | None = None,
    ) -> None:
        self.config, self.measurement = config, measurement
        self.frontend = Frontend(config.radar, datatype, config.digitizer.full_scale)
        self.problems: dict[str, str] = {}
        self.calibration = calibration if self._applies("calibration", calibration) else None
        self.background = background if self._applies("background", background) else None
        half_m = measurement.gate_m / 2
        gate_m = (measurement.range_m - half_m, measurement.range_m + half_m)
        self._monitor = ProfileMonitor(self.frontend, measurement.sweeps, gate_m)
        self._mode = None
        try:
            self.require_possible(measurement)
        except Refused as refusal:
            self.problems["measurement"] = f"{refusal.reason}. {refusal.remedy}"
        else:
            if self.calibration:
                self._mode = PointMode(
                    self.frontend,
                    measurement,
                    self.calibration,
                    self.background,
                    config.publish.frequencies,
                )

    def require_possible(self, measurement: Measurement) -> None:
        require_gate_fits(self.frontend.waveform, measurement.range_m, measurement.gate_m)

    def feed(self, block: Block, now_s: float) -> list[Draft]:
        """`now_s` is any steady clock, and only paces the profile."""
        measured = map(self._traceable, self._mode.feed(block)) if self._mode else ()
        return [*measured, *self._monitor.feed(block, now_s)]

    def _traceable(self, draft: Draft) -> Draft:
        assert self.calibration is not None
        draft.fields.update(
            calibration_id=self.calibration.id,
            calibration_age_s=(draft.t_ns - self.calibration.reference_t_ns) / 1e9,
            background_id=self.background and self.background.id,
            position=None,
        )
        return draft

    def _applies(self, kind: str, entry: CalibrationEntry | BackgroundEntry | None) -> bool:
        changes = entry and setup_changes(entry.setup, self.frontend.setup)
        if entry and changes:
            self.problems[kind] = (
                f"{kind} {entry.id} is not applied, as it was made for other radar settings: "
                f"{changes}. Restore them, or capture again."
            )
        return not changes
