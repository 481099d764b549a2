"""Terrain mode: one record of backscatter for every so many looks."""

import weakref
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from scatd.config.measuring import MAX_LOOKS
from scatd.dsp.reflection import Change
from scatd.dsp.steps import FOR_A_COVARIANCE
from scatd.processing.context import Context
from scatd.processing.drift import DriftCorrector
from scatd.processing.looks import MAX_MOTION, LookBatch, LookBatcher
from scatd.processing.numbering import Numbering
from scatd.processing.parameters import Parameters
from scatd.processing.placing import Windows, windows_of
from scatd.processing.provenance import provenance
from scatd.processing.reduction import Reduction
from scatd.processing.spare import Pace, Spare
from scatd.processing.tally import Tally
from scatd.terrain.averager import Averager
from scatd.terrain.cells import RangeCells
from scatd.terrain.inversion import mean_turns
from scatd.terrain.staleness import StalenessWatch
from scatd.terrain.survey import Survey
from scatd.truck.pose import PARKED_M_S, Trail
from scatd_hw.digitizer.block import Block
from scatd_protocol import Terrain
from scatd_protocol.flags import Flag

MAX_BACKGROUND = 0.05  # were it not the sky's, it would add 0.2 dB
_MAX_CHANGES = 32
_ASIDE = ThreadPoolExecutor(1, "geometry")


class _Geometry(NamedTuple):
    reduction: Reduction
    averager: Averager
    spare: Spare


def _work_out(parameters: Parameters, windows: Windows, background: np.ndarray) -> _Geometry:
    assert parameters.calibration is not None
    distortion = parameters.calibration.calibration.distortion
    reduction = Reduction(parameters, windows)
    cells = RangeCells(reduction.windows, distortion)
    spare = Spare(parameters.waveform, distortion, windows, background)
    return _Geometry(reduction, Averager(cells, reduction.expected, background), spare)


def terrain_gate_m(parameters: Parameters) -> tuple[float, float]:
    return windows_of(parameters)[0][1]


class TerrainMode:
    """The geometry is worked out on another thread. The first look waits for it."""

    def __init__(
        self,
        parameters: Parameters,
        numbering: Numbering,
        drift: DriftCorrector,
        staleness: StalenessWatch,
    ) -> None:
        assert parameters.calibration is not None
        waveform, measurement = parameters.waveform, parameters.measurement
        self._parameters, self._numbering, self._staleness = parameters, numbering, staleness
        self._frontend, self._measurement = parameters.frontend, measurement
        self.batcher = LookBatcher(self._frontend, measurement.sweeps, drift, FOR_A_COVARIANCE)
        self._drift, empty = drift, drift.background(parameters.background)
        self._geometry = _ASIDE.submit(_work_out, parameters, windows_of(parameters), empty)
        weakref.finalize(self, self._geometry.cancel)  # so that a run of changes leaves no queue
        self._survey = Survey(waveform, empty, measurement.looks)
        self._motion = Survey(waveform, 0 * empty, measurement.looks)
        self._delay_m = parameters.calibration.calibration.distortion.mean_delay_m
        self._record_looks = MAX_LOOKS if measurement.distance_m else measurement.looks
        self.looks = 0
        self.taken = self.abandoned = 0  # looks in all; records that a restart broke off
        self._context = Context()
        self._spare: Spare | None = None  # while it is being summed
        self._pace, self._was_misplaced = Pace(), False
        self._restart()

    def is_ready(self, within_s: float) -> bool:
        """Whether `feed` would not have to wait."""
        return self._geometry.done() or bool(wait([self._geometry], within_s).done)

    def feed(self, block: Block, context: Context) -> Iterator[Terrain]:
        self._context, allowed = context, context.looks_allowed

        def wanted() -> int:
            left = self._record_looks - self.looks
            return left if allowed is None else max(min(left, allowed - self.taken), 0)

        if block.restarted and self.looks:  # the scene, or the gain, may be another
            self.abandoned += 1
            self._restart()
        self._pace.note(block)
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
        if self.looks:
            self._geometry.result().averager.restart()
        if self._spare:
            self._spare.restart()
        self.looks = self._t_ns = 0
        self._flags: set[Flag] = set()
        self._changes: dict[int, Change] = {}
        self._trail = Trail()
        self._survey.restart()
        self._motion.restart()

    def _add(self, batch: LookBatch) -> None:
        if not self.looks:
            self._t_ns = batch.time_of(0)
            samples = self._frontend.radar.samples / self._measurement.sweeps
            is_wanted = self._was_misplaced or self._pace.leaves_time(samples)
            self._spare = self._geometry.result().spare if is_wanted else None
        self._trail.add(self._context.pose, self._context.odometer_m)
        self.looks += len(batch.components)
        self.taken += len(batch.components)
        self._flags.update(*batch.flags)
        raw = self._frontend.responses(batch.components, np.float32)
        for looks, responses in self._drift.runs(raw, batch.loop):
            self._add_run(batch, looks, responses)

    def _add_run(self, batch: LookBatch, looks: slice, responses: np.ndarray) -> None:
        self._flags |= self._drift.flags
        if (change := self._drift.unexplained) and len(self._changes) <= _MAX_CHANGES:
            self._changes[id(change)] = change
        picked = self._survey.pick(len(responses))
        if len(responses[picked]):
            self._survey.add(responses[picked])
            if batch.firsts is not None:
                departures = batch.firsts[looks][picked] - batch.components[looks][picked]
                self._motion.add(self._drift.again(self._frontend.responses(departures)))
        self._geometry.result().averager.add(responses)
        if self._spare:
            self._spare.add(responses)

    def finish(self) -> Terrain:
        """The record of the looks so far."""
        measurement, trail, tally = self._measurement, self._trail, self._tally()
        assert measurement.incidence_deg is not None
        reduction = self._geometry.result().reduction
        reduced, held, spare = reduction(tally), reduction.share_in_gate, self._spare
        self._was_misplaced = Flag.ECHO_MISPLACED in reduced.flags
        flags = self._flags | reduced.flags | trail.flags(measurement.incidence_deg)
        if measurement.sweeps > 1 and self._has_moved(tally.windows[0][1]):
            flags.add(Flag.SCENE_MOVING)
        if self._survey.background_share(tally.windows[0][1], self._delay_m) > MAX_BACKGROUND:
            flags.add(Flag.BACKGROUND_STRONG)
        if measurement.distance_m and not trail.has_speed:
            flags.add(Flag.DISTANCE_UNKNOWN)
        self._staleness.add(reduced.balanced, flags)
        if self._staleness.is_stale:
            flags.add(Flag.CALIBRATION_STALE)
        changes = [change.stored for change in self._changes.values()]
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
                self.batcher.take_screened(),
            ),
            **reduced.fields,
            reflection_changes=np.array(changes) if 0 < len(changes) <= _MAX_CHANGES else None,
            spare_cells=spare.finish(self._survey, tally.bands[0], held) if spare else None,
            looks=self.looks,
            sweeps=measurement.sweeps,
            distance_m=trail.driven_m if trail.has_speed else None,
            scan=self._context.scan,
        )
        self._restart()
        return record

    def _tally(self) -> Tally:
        reduction, averager, _ = self._geometry.result()
        whole, poses = reduction.windows[0], self._trail.poses
        noise, noise_error = self._survey.noise(whole.gate_m)
        bands, by_cell = zip(*averager.finish(noise, noise_error), strict=True)
        return Tally(
            tuple((each.span_hz, each.gate_m) for each in reduction.windows),
            list(bands),
            whole.range_m,
            by_cell[0].diagonal(axis1=1, axis2=2).real,
            mean_turns([pose.polarization_turn_deg for pose in poses]),
            all(pose.speed_m_s is not None and pose.speed_m_s < PARKED_M_S for pose in poses),
            self._survey.has_stray_echo(whole.gate_m, noise, self._delay_m),
        )

    def _has_moved(self, gate_m: tuple[float, float]) -> bool:
        moving, error = self._motion.echo(gate_m, self._delay_m)
        return moving - 4 * error > MAX_MOTION * max(self._survey.echo(gate_m, self._delay_m)[0], 0)
