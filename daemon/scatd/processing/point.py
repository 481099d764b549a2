"""Point mode: one calibrated matrix a look."""

from collections.abc import Iterator

import numpy as np

from scatd.config import Measurement
from scatd.dsp.gate import MAX_CELLS, Gate
from scatd.dsp.profile import decibels
from scatd.dsp.waveform import Waveform
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd.processing.looks import Look, LookAverager, loop_of
from scatd.processing.record import Draft
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

WEAK_ECHO_DB = 20.0  # below this, noise alone moves the strongest element by 0.6 dB and 4°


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
        self._looks = LookAverager(frontend, measurement.sweeps)
        self._drift = drift
        self._background = drift.background(background)
        self._gate = Gate(frontend.waveform, measurement.range_m, measurement.gate_m, frequency_hz)
        self._distortion = calibration.calibration.distortion.at(frequency_hz)
        self._flags = set(calibration.calibration.flags)

    def feed(self, block: Block) -> Iterator[Draft]:
        return map(self._matrix, self._looks.feed(block))

    def _matrix(self, look: Look) -> Draft:
        response = self._drift(self._frontend.response(look.total), loop_of(self._frontend, look))
        echo = self._gate(response - self._background)
        s = self._distortion.correct(echo.matrix)
        power = (abs(s) ** 2).mean(axis=0)
        noise = self._distortion.correct_variance(echo.variance).mean(axis=0)
        snr_db = decibels(power) - decibels(noise)
        flags = self._flags | look.flags | self._drift.flags
        if snr_db.max() < WEAK_ECHO_DB:
            flags.add("weak_echo")
        if echo.at_edge:
            flags.add("echo_at_gate_edge")
        fields = {
            "frequency_hz": echo.frequency_hz,
            "s": s.astype(np.complex64),
            "rcs_dbsm": decibels(4 * np.pi * power).astype(np.float32),
            "snr_db": snr_db.astype(np.float32),
            "range_m": self._gate.range_m,
            "gate_m": self._gate.width_m,
            "echo_range_m": echo.echo_range_m,
            "sweeps": look.total.count,
            "flags": sorted(flags),
        }
        return Draft("matrix", look.t_ns, fields | self._drift.fields)
