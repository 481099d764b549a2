"""The one way from sweeps to records: screen, sum, response, drift, background, gate, correct."""

from collections import Counter
from dataclasses import replace

from scatd.processing.context import Context
from scatd.processing.drift import DriftCorrector
from scatd.processing.numbering import Numbering
from scatd.processing.parameters import Parameters
from scatd.processing.point import PointMode, point_gate_m
from scatd.processing.profile import ProfileMonitor
from scatd.processing.screen import Screen
from scatd.processing.terrain import TerrainMode, terrain_gate_m
from scatd.processing.watch import ReflectionWatch
from scatd.terrain.staleness import StalenessWatch
from scatd_hw.digitizer.block import Block
from scatd_protocol import Record, Refused

_TURN_SAMPLES = 2**19  # of each channel


def gate_m(parameters: Parameters) -> tuple[float, float] | None:
    """The gate's edges. Refuses parameters under which nothing can be measured."""
    gate_of = {"point": point_gate_m, "terrain": terrain_gate_m}.get(parameters.measurement.mode)
    return gate_of(parameters) if gate_of else None


def require_possible(parameters: Parameters) -> None:
    if parameters.config.positioner.rotctld:  # the mount tells its own incidence
        level = parameters.measurement.model_copy(update={"incidence_deg": 0.0})
        parameters = replace(parameters, measurement=level)
    gate_m(parameters)


class Processor:
    """Takes sweeps with their context, and returns finished records, for the daemon and for files.

    New parameters drop the record that was begun, so none mixes sweeps from before and after.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.numbering = Numbering()
        self.staleness: StalenessWatch | None = None  # of one calibration, once it sees terrain
        self.tally: Counter[str] = Counter()  # of the screen's verdicts
        self._passed: list[Block] = []
        self._screen = Screen(parameters.frontend, self.tally)
        self._restarts = 0
        self._mode: PointMode | TerrainMode | None = None
        self.parameters = parameters
        self.use(parameters)

    def use(self, parameters: Parameters) -> None:
        before, after = self.parameters.stored_calibration, parameters.stored_calibration
        if (before and before.id) != (after and after.id):
            self.staleness = None
        self.parameters, self.problems = parameters, dict(parameters.problems)
        self._restarts, self._mode = self.restarts + 1, None
        if self._screen.frontend != parameters.frontend:
            self._screen = Screen(parameters.frontend, self.tally)
        edges_m = None
        try:
            edges_m = self._begin_measuring()
        except Refused as refusal:
            self.problems["measurement"] = f"{refusal.reason}. {refusal.remedy}"
            self._follow_drift(None)
        # While nothing is measured, the profile's looks keep the watch.
        watch = None if self._mode else self.drift
        self._profile = ProfileMonitor(parameters, self.numbering, edges_m, watch)

    def is_ready_for(self, block: Block, within_s: float = 0.0) -> bool:
        """Whether `feed` would not have to wait for a new geometry."""
        if block.datatype != self.parameters.datatype:
            self.use(replace(self.parameters, datatype=block.datatype))
        return self._terrain is None or self._terrain.is_ready(within_s)

    def feed(self, block: Block, context: Context) -> list[Record]:
        self.is_ready_for(block)
        records: list[Record] = []
        self._passed = self._screen(block, self.parameters.measurement.sweeps)
        for run in self._passed:
            records += self._mode.feed(run, context) if self._mode else ()
            records += self._profile.feed(run, context)
        return records

    def finish(self) -> list[Record]:
        """The terrain record of the looks so far, however few."""
        return [self._terrain.finish()] if self._terrain and self._terrain.looks else []

    def take_passed(self) -> list[Block]:
        """What the screen passed of the last block. Taking it frees the block's memory."""
        passed, self._passed = self._passed, []
        return passed

    def take_peak(self) -> float | None:
        """The largest raw component since this was last asked; None if no sweep has come."""
        peak, self._screen.peak = self._screen.peak, None
        return peak

    @property
    def restarts(self) -> int:
        """Grows whenever a record that was begun is dropped."""
        return self._restarts + (self._terrain.abandoned if self._terrain else 0)

    @property
    def looks_taken(self) -> int | None:
        """Of terrain, under these parameters; None if no terrain can be measured."""
        return self._terrain.taken if self._terrain else None

    @property
    def sweeps_to_finish(self) -> int:
        """What the record that has been begun still needs."""
        measurement = self.parameters.measurement
        begun = self._mode.batcher.partial_sweeps if self._mode else 0
        if self._terrain:
            begun += self._terrain.looks * measurement.sweeps
        return -begun % (measurement.sweeps * (measurement.looks if self._terrain else 1))

    def sweeps_a_turn(self) -> int:
        """The most that is worth taking as one block."""
        most = max(_TURN_SAMPLES // self.parameters.config.radar.samples, 1)
        if isinstance(self._mode, PointMode):
            looks = 32 if self._mode.is_settled else 1
            return min(most, looks * self.parameters.measurement.sweeps)
        return most

    @property
    def _terrain(self) -> TerrainMode | None:
        return self._mode if isinstance(self._mode, TerrainMode) else None

    def _begin_measuring(self) -> tuple[float, float] | None:
        edges_m = gate_m(self.parameters)
        self._follow_drift(edges_m[0] if edges_m else None)
        self._mode = self._calibrated_mode()
        return edges_m

    def _follow_drift(self, scene_m: float | None) -> None:
        parameters, entry = self.parameters, self.parameters.calibration
        self.watch = ReflectionWatch(parameters, scene_m)
        loop, sweep = (entry.loop, entry.sweep) if entry else (None, None)
        steady = None if self.watch.unwatched else parameters.steady_echo(sweep)
        self.drift = DriftCorrector(parameters.waveform, loop, steady, self.watch)

    def _calibrated_mode(self) -> PointMode | TerrainMode | None:
        parameters = self.parameters
        if parameters.calibration is None or parameters.measurement.mode == "idle":
            return None
        if parameters.measurement.mode == "point":
            return PointMode(parameters, self.numbering, self.drift)
        self.staleness = self.staleness or StalenessWatch(parameters.calibration.calibration)
        return TerrainMode(parameters, self.numbering, self.drift, self.staleness)
