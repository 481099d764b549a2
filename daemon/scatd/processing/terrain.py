"""Terrain mode: one record of backscatter for every so many looks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypedDict

import numpy as np

from scatd.config import Measurement
from scatd.config.measuring import MAX_LOOKS
from scatd.dsp.band import CALIBRATED_SHARE, LIGHT_M_S
from scatd.dsp.profile import decibels
from scatd.dsp.waveform import Waveform
from scatd.processing.context import Context
from scatd.processing.drift import DriftCorrector
from scatd.processing.looks import MAX_MOTION, LookBatch, LookBatcher
from scatd.processing.numbering import Numbering
from scatd.processing.parameters import Parameters
from scatd.processing.provenance import provenance
from scatd.terrain import polarimetry
from scatd.terrain.beam import Beam
from scatd.terrain.cells import RangeCells
from scatd.terrain.illumination import Footprint
from scatd.terrain.placement import Placement, centre_of
from scatd.terrain.sigma0 import Averager, Backscatter
from scatd.terrain.staleness import StalenessWatch
from scatd.terrain.survey import Survey
from scatd.truck.pose import Trail
from scatd_hw.digitizer.block import Block
from scatd_protocol import Refused, Terrain
from scatd_protocol.fields import CHANNELS
from scatd_protocol.flags import UNDER_NOISE, Flag, words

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


def terrain_gate_m(parameters: Parameters) -> tuple[float, float]:
    waveform = parameters.waveform
    placement = place(waveform, parameters.measurement, parameters.beam)
    return gate_of(waveform, placement, CALIBRATED_SHARE * (waveform.stop_hz - waveform.start_hz))


class TerrainMode:
    def __init__(
        self,
        parameters: Parameters,
        numbering: Numbering,
        drift: DriftCorrector,
        staleness: StalenessWatch,
    ) -> None:
        assert parameters.calibration is not None
        waveform, measurement = parameters.waveform, parameters.measurement
        distortion = parameters.calibration.calibration.distortion
        self._parameters, self._numbering, self._staleness = parameters, numbering, staleness
        self._frontend, self._measurement = parameters.frontend, measurement
        self._placement = placement = place(waveform, measurement, parameters.beam)
        self.batcher = LookBatcher(self._frontend, measurement.sweeps)
        self._drift, empty = drift, drift.background(parameters.background)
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
        self._standing_flags = parameters.flags(placement.footprint.range_holding(0.1))
        if placement.footprint.share_beyond(waveform.max_range_m) > MAX_AMBIGUOUS_SHARE:
            self._standing_flags.add(Flag.RANGE_AMBIGUOUS)
        self._context = Context()
        self._restart()

    def feed(self, block: Block, context: Context) -> Iterator[Terrain]:
        self._context, allowed = context, context.looks_allowed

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
        if self.looks and self._has_driven_enough():
            yield self.finish()

    def _has_driven_enough(self) -> bool:
        if not self._measurement.distance_m:
            return False
        if self._context.pose.speed_m_s is None:
            return self.looks >= self._measurement.looks
        return self._trail.driven_m >= self._measurement.distance_m

    def _restart(self) -> None:
        self.looks = self._t_ns = 0
        self._flags = set(self._standing_flags)
        self._trail = Trail()
        self._survey.restart()
        self._motion.restart()
        for averager in self._averagers:
            averager.restart()

    def _add(self, batch: LookBatch) -> None:
        if not self.looks:
            self._t_ns = batch.t_ns[0]
        self._trail.add(self._context.pose, self._context.odometer_m)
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

    def finish(self) -> Terrain:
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
            self._flags.add(Flag.ECHO_MISPLACED)
        if measurement.sweeps > 1:
            moving, error = self._motion.echo(gate_m, self._delay_m)
            if moving - 4 * error > MAX_MOTION * max(
                self._survey.echo(gate_m, self._delay_m)[0], 0
            ):
                self._flags.add(Flag.SCENE_MOVING)
        band, trail = _band(self._spans_hz[0], whole), self._trail
        flags = (
            self._flags | _under_noise(whole) | trail.flags(self._placement.footprint.incidence_deg)
        )
        if measurement.distance_m and not trail.has_speed:
            flags.add(Flag.DISTANCE_UNKNOWN)
        self._staleness.add({**band, "flags": flags})
        if self._staleness.is_stale:
            flags.add(Flag.CALIBRATION_STALE)
        record = Terrain(
            **provenance(
                "terrain",
                self._t_ns,
                self._numbering,
                self._parameters,
                self._context,
                trail.whereabouts,
                self._drift.latest,
                flags,
            ),
            **band,
            **_polarimetry(whole.covariance, has_phase=Flag.PHASE_UNCALIBRATED not in flags),
            range_m=range_m.astype(np.float32),
            backscatter=whole.by_range.reshape(-1, 2, 2).astype(np.float32),
            subbands=[
                {**_band(span_hz, result), "flags": words(_under_noise(result))}
                for span_hz, result in zip(self._spans_hz[1:], subbands, strict=True)
            ],
            gate_edges_m=list(gate_m),
            echo_range_m=echo_m,
            height_m=measurement.height_m,
            incidence_deg=measurement.incidence_deg,
            effective_incidence_deg=self._placement.footprint.mean_incidence_deg(gate_m[1]),
            looks=self.looks,
            sweeps=measurement.sweeps,
            distance_m=trail.driven_m if trail.has_speed else None,
            scan=self._context.scan,
        )
        self._restart()
        return record


def _echo_range_m(range_m: np.ndarray, result: Backscatter) -> float | None:
    copol = result.by_range[:, [0, 3]].sum(axis=1)
    return centre_of(range_m, copol) if copol.sum() > result.noise[[0, 3]].sum() else None


class _Band(TypedDict):
    """What the whole band and each sub-band have."""

    frequency_hz: float
    bandwidth_hz: float
    sigma0_db: dict[str, float]
    sigma0_interval_db: dict[str, list[float]]
    nesz_db: dict[str, float]
    covariance: np.ndarray
    c3: np.ndarray
    independent_looks: float
    independent_samples: float


class _Polarimetry(TypedDict, total=False):
    mueller: np.ndarray
    copol_correlation: float | None
    copol_phase_deg: float | None
    entropy: float | None
    anisotropy: float | None
    alpha_deg: float | None


def _by_channel(values: np.ndarray) -> dict[str, Any]:
    return dict(zip(CHANNELS, values.tolist(), strict=True))


def _under_noise(result: Backscatter) -> set[Flag]:
    is_under = _by_channel(result.sigma0 <= result.noise)
    return {UNDER_NOISE[name] for name in CHANNELS if is_under[name]}


def _band(span_hz: tuple[float, float], result: Backscatter) -> _Band:
    return {
        "frequency_hz": float(np.mean(span_hz)),
        "bandwidth_hz": float(span_hz[1] - span_hz[0]),
        "sigma0_db": _by_channel(decibels(result.sigma0)),
        "sigma0_interval_db": _by_channel(decibels(result.interval)),
        "nesz_db": _by_channel(decibels(result.noise)),
        "covariance": result.covariance.astype(np.complex64),
        "c3": polarimetry.c3(result.covariance).astype(np.complex64),
        "independent_looks": result.independent_looks,
        "independent_samples": result.independent_samples,
    }


def _polarimetry(covariance: np.ndarray, has_phase: bool) -> _Polarimetry:
    found: _Polarimetry = {"mueller": polarimetry.mueller(covariance).astype(np.float32)}
    if has_phase:
        c3 = polarimetry.c3(covariance)
        found["copol_correlation"], found["copol_phase_deg"] = polarimetry.copol(c3)
        found["entropy"], found["anisotropy"], found["alpha_deg"] = (
            polarimetry.entropy_anisotropy_alpha(c3)
        )
    return found
