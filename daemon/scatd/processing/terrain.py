"""Terrain mode: one record of backscatter for every so many looks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from scatd.config import Measurement
from scatd.config.measuring import MAX_LOOKS
from scatd.dsp.band import CALIBRATED_SHARE, LIGHT_M_S
from scatd.dsp.profile import decibels
from scatd.dsp.waveform import Waveform
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd.processing.looks import MAX_MOTION, LookBatch, LookBatcher
from scatd.processing.record import Draft
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd.terrain import polarimetry
from scatd.terrain.beam import Beam
from scatd.terrain.cells import RangeCells
from scatd.terrain.illumination import Footprint
from scatd.terrain.placement import Placement, centre_of
from scatd.terrain.sigma0 import Averager, Backscatter
from scatd.terrain.survey import Survey
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.fields import CHANNELS

MAX_AMBIGUOUS_SHARE = 0.01
MIN_BAND_POINTS = 16


def place(waveform: Waveform, measurement: Measurement, beam: Beam | None) -> Placement:
    """Where the echo will be; refuses settings under which nothing can be measured."""
    height_m, incidence_deg = measurement.height_m, measurement.incidence_deg
    if beam is None:
        raise Refused(
            "terrain mode needs the antenna's beam",
            "Give beamwidth_deg or a pattern under [antenna] in the configuration.",
        )
    if height_m is None or incidence_deg is None:
        raise Refused(
            "terrain mode needs the antenna's height and the incidence angle",
            "Give both: scatd set --mode terrain --height-m H --incidence-deg A --sweeps 1",
        )
    if measurement.above_m > 0.9 * height_m:
        raise Refused("the canopy would reach the antenna", "Lower above_m, or check height_m.")
    if waveform.band.count * CALIBRATED_SHARE < MIN_BAND_POINTS * measurement.subbands:
        raise Refused(f"a sub-band needs {MIN_BAND_POINTS} frequencies", "Ask for fewer subbands.")
    footprint = Footprint(beam, height_m, incidence_deg)
    if footprint.share_beyond(waveform.max_range_m) > 0.5:
        raise Refused(
            f"most of the footprint is past the unambiguous range, {waveform.max_range_m:.1f} m",
            "Lower the antenna or the incidence angle, or take more samples a sweep.",
        )
    return Placement(footprint, measurement.above_m, measurement.below_m)


def gate_of(waveform: Waveform, placement: Placement, width_hz: float) -> tuple[float, float]:
    near_m, far_m = placement.gate_m(LIGHT_M_S / (2 * width_hz))
    return near_m, min(far_m, waveform.max_range_m)


class TerrainMode:
    def __init__(
        self,
        frontend: Frontend,
        measurement: Measurement,
        placement: Placement,
        calibration: CalibrationEntry,
        background: BackgroundEntry | None,
        drift: DriftCorrector,
    ) -> None:
        waveform, distortion = frontend.waveform, calibration.calibration.distortion
        self._frontend, self._measurement, self._placement = frontend, measurement, placement
        self.batcher = LookBatcher(frontend, measurement.sweeps)
        self._drift, empty = drift, drift.background(background)
        self._survey = Survey(waveform, empty, measurement.looks)
        self._motion = Survey(waveform, 0 * empty, measurement.looks)
        self._delay_m = float(distortion.delay_m.mean())
        parts = {1, measurement.subbands}
        self._spans_hz = [
            span for count in sorted(parts) for span in pairwise(waveform.calibrated_hz(count + 1))
        ]
        self._averagers = []
        for low_hz, high_hz in self._spans_hz:
            gate_m = gate_of(waveform, placement, high_hz - low_hz)
            cells = RangeCells(waveform, distortion, (low_hz, high_hz), gate_m)
            self._averagers.append(Averager(cells, placement.footprint, empty))
        self._record_looks = MAX_LOOKS if measurement.distance_m else measurement.looks
        self.taken = self.abandoned = 0  # looks in all; records that a restart broke off
        self._standing_flags = set(calibration.calibration.flags)
        if placement.footprint.share_beyond(waveform.max_range_m) > MAX_AMBIGUOUS_SHARE:
            self._standing_flags.add("range_ambiguous")
        self._restart()

    def feed(self, block: Block, allowed: int | None = None) -> Iterator[Draft]:
        """`allowed` bounds `taken`; the sweeps beyond it are dropped."""

        def wanted() -> int:
            left = self._record_looks - self.looks
            return left if allowed is None else max(min(left, allowed - self.taken), 0)

        if block.restarted and self.looks:  # the scene, or the gain, may be another
            self.abandoned += 1
            self._restart()
        for batch in self.batcher.feed(block, wanted):
            self._add(batch)
            if self.looks == self._record_looks:
                yield self.finish()

    def _restart(self) -> None:
        self.looks = self._t_ns = 0
        self._flags = set(self._standing_flags)
        self._survey.restart()
        self._motion.restart()
        for averager in self._averagers:
            averager.restart()

    def _add(self, batch: LookBatch) -> None:
        if not self.looks:
            self._t_ns = batch.t_ns[0]
        self.looks += len(batch.components)
        self.taken += len(batch.components)
        responses = self._drift(self._frontend.responses(batch.components, np.float32), batch.loop)
        self._flags.update(*batch.flags, self._drift.flags)
        picked = self._survey.pick(len(responses))
        if len(responses[picked]):
            self._survey.add(responses[picked])
            if batch.firsts is not None:
                departures = batch.firsts[picked] - batch.components[picked]
                self._motion.add(self._drift(self._frontend.responses(departures), batch.loop))
        for averager in self._averagers:
            averager.add(averager.cells.raw(responses))

    def finish(self) -> Draft:
        """The record of the looks so far."""
        measurement, range_m = self._measurement, self._averagers[0].cells.range_m
        gate_m = float(range_m[0]), float(range_m[-1])
        noise, noise_error = self._survey.noise(gate_m)
        whole, *subbands = (each.finish(noise, noise_error) for each in self._averagers)
        echo_m = _echo_range_m(range_m, whole)
        shifted = echo_m is not None and self._placement.is_shifted(
            range_m, self._averagers[0].expected, echo_m, whole.independent_samples
        )
        if shifted or self._survey.has_stray_echo(gate_m, noise, self._delay_m):
            self._flags.add("echo_misplaced")
        if measurement.sweeps > 1:
            moving, error = self._motion.echo(gate_m, self._delay_m)
            if moving - 4 * error > MAX_MOTION * max(
                self._survey.echo(gate_m, self._delay_m)[0], 0
            ):
                self._flags.add("scene_moving")
        fields = _band_fields(self._spans_hz[0], whole) | _polarimetric_fields(whole.covariance)
        fields |= {
            "flags": sorted(self._flags | set(fields["flags"])),
            "range_m": range_m.astype(np.float32),
            "backscatter": whole.by_range.reshape(-1, 2, 2).astype(np.float32),
            "subbands": list(map(_band_fields, self._spans_hz[1:], subbands)),
            "gate_edges_m": list(gate_m),
            "echo_range_m": echo_m,
            "height_m": measurement.height_m,
            "incidence_deg": measurement.incidence_deg,
            "effective_incidence_deg": self._placement.footprint.mean_incidence_deg(gate_m[1]),
            "looks": self.looks,
            "sweeps": measurement.sweeps,
        }
        draft = Draft("terrain", self._t_ns, fields | self._drift.fields)
        self._restart()
        return draft


def _echo_range_m(range_m: np.ndarray, result: Backscatter) -> float | None:
    copol = result.by_range[:, [0, 3]].sum(axis=1)
    return centre_of(range_m, copol) if copol.sum() > result.noise[[0, 3]].sum() else None


def _band_fields(span_hz: tuple[float, float], result: Backscatter) -> dict[str, Any]:
    def by_channel(values: np.ndarray) -> dict[str, Any]:
        return dict(zip(CHANNELS, values.tolist(), strict=True))

    under_noise = by_channel(result.sigma0 <= result.noise)
    return {
        "frequency_hz": float(np.mean(span_hz)),
        "bandwidth_hz": float(span_hz[1] - span_hz[0]),
        "sigma0_db": by_channel(decibels(result.sigma0)),
        "sigma0_interval_db": by_channel(decibels(result.interval)),
        "nesz_db": by_channel(decibels(result.noise)),
        "covariance": result.covariance.astype(np.complex64),
        "c3": polarimetry.c3(result.covariance).astype(np.complex64),
        "independent_looks": result.independent_looks,
        "independent_samples": result.independent_samples,
        "flags": [f"{name}_under_noise" for name in CHANNELS if under_noise[name]],
    }


def _polarimetric_fields(covariance: np.ndarray) -> dict[str, Any]:
    c3 = polarimetry.c3(covariance)
    correlation, phase_deg = polarimetry.copol(c3)
    entropy, anisotropy, alpha_deg = polarimetry.entropy_anisotropy_alpha(c3)
    return {
        "mueller": polarimetry.mueller(covariance).astype(np.float32),
        "copol_correlation": correlation,
        "copol_phase_deg": phase_deg,
        "entropy": entropy,
        "anisotropy": anisotropy,
        "alpha_deg": alpha_deg,
    }
