"""Point mode: one calibrated matrix a look."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.gate import MAX_CELLS, Gate, GatedLooks
from scatd.dsp.profile import decibels, squared
from scatd.dsp.steps import FOR_A_MATRIX
from scatd.dsp.waveform import Waveform
from scatd.processing.context import Context
from scatd.processing.drift import DriftCorrector
from scatd.processing.looks import MAX_MOTION, LookBatch, LookBatcher
from scatd.processing.numbering import Numbering
from scatd.processing.parameters import Parameters
from scatd.processing.placing import require_beams_meet
from scatd.processing.provenance import provenance
from scatd_hw.digitizer.block import Block
from scatd_protocol import Matrix, Refused
from scatd_protocol.flags import Flag

WEAK_ECHO_DB = 20.0  # below this, noise alone moves the strongest element by 0.6 dB and 4°
MAX_OFF_CENTRE = 0.03  # of the range, which moves the level by 0.5 dB
_TARGET_DEPTH_M = 0.2  # a sphere's echo comes from its near face
_NOISE_MARGIN = 6  # one sweep's gated noise has few degrees of freedom


def require_gate_fits(waveform: Waveform, range_m: float, gate_m: float) -> None:
    if range_m + gate_m / 2 > waveform.max_range_m:
        raise Refused(
            f"a gate of {gate_m:g} m at {range_m:g} m passes this radar's unambiguous range, "
            f"{waveform.max_range_m:.1f} m",
            "Lower range_m or gate_m, or take more samples a sweep.",
        )
    widest_m = min(MAX_CELLS * waveform.band.cell_m, waveform.band.unambiguous_m / 2)
    if gate_m > widest_m:
        raise Refused(
            f"a gate of {gate_m:g} m is too wide for this radar",
            f"Keep gate_m under {widest_m:.1f} m.",
        )


def point_gate_m(parameters: Parameters) -> tuple[float, float]:
    range_m, gate_m = parameters.measurement.range_m, parameters.measurement.gate_m
    require_gate_fits(parameters.waveform, range_m, gate_m)
    require_beams_meet(parameters, range_m)
    return range_m - gate_m / 2, range_m + gate_m / 2


class PointMode:
    def __init__(self, parameters: Parameters, numbering: Numbering, drift: DriftCorrector) -> None:
        assert parameters.calibration is not None
        waveform, measurement = parameters.waveform, parameters.measurement
        calibration = parameters.calibration.calibration
        frequency_hz = waveform.calibrated_hz(parameters.config.publish.frequencies)
        self._parameters, self._numbering, self._drift = parameters, numbering, drift
        self._frontend, self._sweeps = parameters.frontend, measurement.sweeps
        self.batcher = LookBatcher(self._frontend, measurement.sweeps, drift, FOR_A_MATRIX)
        # Single precision holds one sweep exactly, but not always the mean of many.
        self._kind = np.float32 if measurement.sweeps == 1 else np.float64
        background = drift.background(parameters.background)
        self._background = background.astype(np.result_type(self._kind, 1j))
        self._gate = Gate(waveform, measurement.range_m, measurement.gate_m, frequency_hz)
        distortion = calibration.distortion.at(frequency_hz)
        nearness = parameters.axial_gain(measurement.range_m, frequency_hz)
        self._distortion = replace(distortion, gain=distortion.gain * nearness)
        self._antenna_model = parameters.beam.name if parameters.beam else None
        self._uncertainty = Uncertainty(calibration, frequency_hz)
        self._standing_flags = parameters.flags(measurement.range_m)

    @property
    def is_settled(self) -> bool:
        """Whether the gate's operator is being kept, so that looks are cheap."""
        return self._gate.kept_looks > 0

    def feed(self, block: Block, context: Context) -> Iterator[Matrix]:
        wanted = 0 if context.looks_allowed == 0 else block.sweeps
        for batch in self.batcher.feed(block, lambda: wanted):
            raw = self._frontend.responses(batch.components, self._kind)
            for looks, responses in self._drift.runs(raw, batch.loop):
                first = looks.start
                for run in self._gate.many(responses - self._background):
                    yield from self._matrices(run, batch, first, context)
                    first += len(run.matrices)

    def _matrices(
        self, run: GatedLooks, batch: LookBatch, first: int, context: Context
    ) -> Iterator[Matrix]:
        """The run begins at the batch's look `first`."""
        s = self._distortion.correct(run.matrices).astype(np.complex64)
        power = squared(s).mean(axis=1)
        noise = self._distortion.correct_variance(run.variance).astype(np.float32)
        s_error = np.sqrt(noise + self._uncertainty.variance(s))
        rcs_dbsm = decibels(4 * np.pi * power)
        snr_db = (decibels(power) - decibels(noise.mean(axis=0))).astype(np.float32)
        weak = snr_db.max(axis=(1, 2)) < WEAK_ECHO_DB
        shared = self._standing_flags | self._drift.flags
        moving = self._are_moving(batch, slice(first, first + len(s)), run)
        gate, change = self._gate, self._drift.unexplained
        for index, echo_range_m in enumerate(run.echo_range_m):
            off_m = 0 if weak[index] or echo_range_m is None else echo_range_m - gate.range_m
            raised = {
                Flag.WEAK_ECHO: weak[index],
                Flag.SCENE_MOVING: moving[index],
                Flag.ECHO_AT_GATE_EDGE: run.at_edge[index],
                Flag.ECHO_OFF_CENTRE: abs(off_m) > MAX_OFF_CENTRE * gate.range_m + _TARGET_DEPTH_M,
            }
            own = (flag for flag, holds in raised.items() if holds)
            yield Matrix(
                **provenance(
                    "matrix",
                    batch.time_of(first + index),
                    self._numbering,
                    self._parameters,
                    context,
                    context.pose.whereabouts,
                    self._drift.latest,
                    [*shared, *batch.flags[first + index], *own],
                    self.batcher.take_screened(),
                ),
                frequency_hz=gate.frequency_hz,
                s=s[index],
                s_error=s_error[index],
                rcs_dbsm=rcs_dbsm[index],
                snr_db=snr_db[index],
                echo_range_m=echo_range_m,
                range_m=gate.range_m,
                gate_m=gate.width_m,
                sweeps=self._sweeps,
                antenna_model=self._antenna_model,
                reflection_changes=change.stored[None] if change else None,
            )

    def _are_moving(self, batch: LookBatch, looks: slice, run: GatedLooks) -> np.ndarray:
        """By how far one sweep of each look departs from it."""
        if batch.firsts is None:
            return np.zeros(len(run.matrices), bool)
        departures = self._frontend.responses(batch.firsts[looks] - batch.components[looks])
        moving = squared(self._gate.again(self._drift.again(departures))).sum(axis=(1, 2, 3))
        noise = run.variance.sum() * self._sweeps
        echo = squared(run.matrices).sum(axis=(1, 2, 3))
        return moving - _NOISE_MARGIN * noise > MAX_MOTION * echo
