"""The whole chain: sum, response, background, gate, correction, record."""

from scatd.config import Config, Measurement
from scatd.dsp.band import CALIBRATED_SHARE, LIGHT_M_S
from scatd.dsp.waveform import Pulsed
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd.processing.point import PointMode, require_gate_fits
from scatd.processing.profile import ProfileMonitor
from scatd.processing.record import Draft
from scatd.processing.terrain import TerrainMode, gate_of, place
from scatd.store.entries import BackgroundEntry, CalibrationEntry, setup_changes
from scatd.terrain.beam import Beam
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

_TURN_SAMPLES = 2**17  # of each channel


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
        beam: Beam | None = None,
    ) -> None:
        self.config, self.measurement, self.beam = config, measurement, beam
        self.frontend = Frontend(config.radar, datatype, config.digitizer.full_scale)
        self.problems: dict[str, str] = {}
        self.calibration = calibration if self._applies("calibration", calibration) else None
        self.background = background if self._applies("background", background) else None
        self.drift = DriftCorrector(
            self.frontend.waveform, self.calibration.loop if self.calibration else None
        )
        self._mode: PointMode | TerrainMode | None = None
        self._gate_m: tuple[float, float] | None = None
        self._flags: list[str] = []
        try:
            self._prepare()
        except Refused as refusal:
            self.problems["measurement"] = f"{refusal.reason}. {refusal.remedy}"
        self._monitor = ProfileMonitor(self.frontend, measurement.sweeps, self._gate_m)

    @property
    def far_field_m(self) -> float:
        """2D²/λ at the top of the band; zero if the antenna's size is not given."""
        return (
            2 * (self.config.antenna.diameter_m or 0) ** 2 * self.config.radar.stop_hz / LIGHT_M_S
        )

    @property
    def terrain(self) -> TerrainMode | None:
        return self._mode if isinstance(self._mode, TerrainMode) else None

    @property
    def sweeps_to_finish(self) -> int:
        """What the record that has been begun still needs."""
        sweeps, terrain = self.measurement.sweeps, self.terrain
        begun = self._mode.batcher.partial_sweeps if self._mode else 0
        if terrain:
            return -(begun + terrain.looks * sweeps) % (self.measurement.looks * sweeps)
        return -begun % sweeps

    def sweeps_a_turn(self) -> int:
        """A block no longer than this takes only milliseconds."""
        most = max(_TURN_SAMPLES // self.config.radar.samples, 1)
        if isinstance(self._mode, PointMode):
            return min(most, (32 if self._mode.is_settled else 1) * self.measurement.sweeps)
        return most

    def require_possible(self, measurement: Measurement) -> None:
        if measurement.mode == "terrain":
            if self.config.positioner.rotctld:  # the mount tells its own incidence
                measurement = measurement.model_copy(update={"incidence_deg": 0.0})
            place(self.frontend.waveform, measurement, self.beam)
        else:
            require_gate_fits(self.frontend.waveform, measurement.range_m, measurement.gate_m)

    def feed(self, block: Block, now_s: float, allowed: int | None = None) -> list[Draft]:
        """`now_s` is any steady clock, and only paces the profile."""
        measured = map(self._traceable, self._mode.feed(block, allowed)) if self._mode else ()
        return [*measured, *self._monitor.feed(block, now_s)]

    def finish(self) -> list[Draft]:
        """The terrain record of the looks so far, however few."""
        return (
            [self._traceable(self.terrain.finish())] if self.terrain and self.terrain.looks else []
        )

    def _prepare(self) -> None:
        measurement, waveform = self.measurement, self.frontend.waveform
        calibration, background = self.calibration, self.background
        if measurement.mode == "terrain":
            placement = place(waveform, measurement, self.beam)
            width_hz = CALIBRATED_SHARE * (waveform.stop_hz - waveform.start_hz)
            self._gate_m = gate_of(waveform, placement, width_hz)
            target_m = placement.footprint.range_holding(0.1)
            if calibration:
                self._mode = TerrainMode(
                    self.frontend, measurement, placement, calibration, background, self.drift
                )
        else:
            self.require_possible(measurement)
            target_m, half_m = measurement.range_m, measurement.gate_m / 2
            self._gate_m = target_m - half_m, target_m + half_m
            if calibration:
                frequencies = self.config.publish.frequencies
                self._mode = PointMode(
                    self.frontend, measurement, calibration, background, self.drift, frequencies
                )
        if isinstance(waveform, Pulsed) and waveform.is_aliased:
            self._flags.append("pulse_aliased")
        if "background" in self.problems:
            self._flags.append("background_not_applied")
        if any(entry and entry.alignment_unknown for entry in (calibration, background)):
            self._flags.append("alignment_unknown")
        reference_m = calibration.reference_range_m if calibration else None
        for flag, range_m in ("near_field", target_m), ("reference_near_field", reference_m):
            if range_m and range_m < self.far_field_m:
                self._flags.append(flag)

    def flag(self, word: str) -> None:
        """On every record from now on."""
        self._flags.append(word)

    def _traceable(self, draft: Draft) -> Draft:
        assert self.calibration is not None
        draft.fields.update(
            calibration_id=self.calibration.id,
            calibration_age_s=(draft.t_ns - self.calibration.reference_t_ns) / 1e9,
            background_id=self.background and self.background.id,
            position=None,
            flags=sorted({*draft.fields["flags"], *self._flags}),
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
