"""Point mode: one calibrated matrix a look."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scatd.calibration.uncertainty import Uncertainty
from scatd.config import Measurement
from scatd.dsp.gate import MAX_CELLS, Gate, GatedLooks
from scatd.dsp.profile import decibels, squared
from scatd.dsp.waveform import Waveform
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd.processing.looks import MAX_MOTION, LookBatch, LookBatcher
from scatd.processing.record import Draft
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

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


class PointMode:
    def __init__(
        self,
        frontend: Frontend,
        measurement: Measurement,
        calibration: CalibrationEntry,
        background: BackgroundEntry | None,
        drift: DriftCorrector,
        frequencies: int,
    ) -> None:
        frequency_hz = frontend.waveform.calibrated_hz(frequencies)
        self._frontend = frontend
        self.batcher = LookBatcher(frontend, measurement.sweeps)
        self._drift = drift
        # Single precision holds one sweep exactly, but not always the mean of many.
        self._kind = np.float32 if measurement.sweeps == 1 else np.float64
        self._background = drift.background(background).astype(np.result_type(self._kind, 1j))
        self._gate = Gate(frontend.waveform, measurement.range_m, measurement.gate_m, frequency_hz)
        self._distortion = calibration.calibration.distortion.at(frequency_hz)
        self._uncertainty = Uncertainty(calibration.calibration, frequency_hz)
        self._flags = set(calibration.calibration.flags)
        self._fields = {"frequency_hz": frequency_hz} | measurement.model_dump(
            include={"range_m", "gate_m", "sweeps"}
        )

    @property
    def is_settled(self) -> bool:
        """Whether the gate's operator is being kept, so that looks are cheap."""
        return self._gate.kept_looks > 0

    def feed(self, block: Block, allowed: int | None = None) -> Iterator[Draft]:
        """With `allowed` zero, the sweeps are dropped."""
        for batch in self.batcher.feed(block, lambda: 0 if allowed == 0 else len(block.samples)):
            responses = self._drift(
                self._frontend.responses(batch.components, self._kind), batch.loop
            )
            looks = zip(batch.t_ns, batch.flags, strict=True)
            shared = self._fields | self._drift.fields
            done = 0
            for run in self._gate.many(responses - self._background):
                doubts = self._drift.flags | self._motion(batch, done, run)
                done += len(run.matrices)
                for fields, (t_ns, flags) in zip(self._matrices(run), looks, strict=False):
                    fields["flags"] = sorted(fields["flags"] | flags | doubts)
                    yield Draft("matrix", t_ns, shared | fields)

    def _motion(self, batch: LookBatch, index: int, run: GatedLooks) -> set[str]:
        """Judged on the run's first look, by how far one sweep departs from it."""
        if batch.firsts is None:
            return set()
        departure = self._frontend.responses(batch.firsts[index] - batch.components[index])
        moving = squared(self._gate.again(self._drift(departure, batch.loop)[None])).sum()
        noise = run.variance.sum() * self._fields["sweeps"]
        is_moving = moving - _NOISE_MARGIN * noise > MAX_MOTION * squared(run.matrices[0]).sum()
        return {"scene_moving"} if is_moving else set()

    def _matrices(self, run: GatedLooks) -> Iterator[dict[str, Any]]:
        s = self._distortion.correct(run.matrices).astype(np.complex64)
        power = squared(s).mean(axis=1)
        noise = self._distortion.correct_variance(run.variance).astype(np.float32)
        s_error = np.sqrt(noise + self._uncertainty.variance(s))
        rcs_dbsm = decibels(4 * np.pi * power)
        snr_db = (decibels(power) - decibels(noise.mean(axis=0))).astype(np.float32)
        weak = snr_db.max(axis=(1, 2)) < WEAK_ECHO_DB
        for index, echo_range_m in enumerate(run.echo_range_m):
            off_m = 0 if weak[index] or echo_range_m is None else echo_range_m - self._gate.range_m
            raised = {
                "weak_echo": weak[index],
                "echo_at_gate_edge": run.at_edge[index],
                "echo_off_centre": abs(off_m)
                > MAX_OFF_CENTRE * self._gate.range_m + _TARGET_DEPTH_M,
            }
            yield {
                "s": s[index],
                "s_error": s_error[index],
                "rcs_dbsm": rcs_dbsm[index],
                "snr_db": snr_db[index],
                "echo_range_m": echo_range_m,
                "flags": self._flags | {flag for flag, holds in raised.items() if holds},
            }
