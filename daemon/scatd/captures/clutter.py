"""Collects looks at terrain, and takes the cross-talk from them."""

from dataclasses import replace

from scatd.calibration import clutter
from scatd.processing.context import Context
from scatd.processing.parameters import Parameters
from scatd.processing.processor import Processor, require_possible
from scatd.processing.reduction import Reduction
from scatd.processing.tally import Tally
from scatd.store.entries import CalibrationEntry
from scatd.terrain.ports import powers
from scatd_hw.digitizer.block import Block
from scatd_protocol import Refused, Terrain
from scatd_protocol.flags import Flag

SUBBANDS = 8
_PATIENCE_S = 0.01
_SPOILING_FLAGS = {
    Flag.CLIPPED,
    Flag.ALIGNMENT_UNKNOWN,
    Flag.DRIFT_UNCORRECTED,
    Flag.CHANNELS_DECORRELATED,
    Flag.SAMPLES_MISSING,
    Flag.INTERFERENCE,
    Flag.SWEEPS_REPEATED,
}


def clutter_parameters(parameters: Parameters, looks: int) -> Parameters:
    """Refuses those under which no terrain can be measured in sub-bands."""
    parent = parameters.calibration
    if parent is None or parameters.measurement.mode != "terrain":
        raise Refused(
            "a clutter capture needs a calibration for the gains, and terrain mode",
            "Capture the sphere, and `scatd set --mode terrain`.",
        )
    changes = {"subbands": SUBBANDS, "looks": looks, "distance_m": 0}
    parameters = replace(
        parameters,
        measurement=parameters.measurement.model_copy(update=changes),
        stored_calibration=replace(parent, calibration=clutter.starting_point(parent.calibration)),
    )
    require_possible(parameters)
    return parameters


class ClutterCollector:
    def __init__(self, parameters: Parameters, looks: int) -> None:
        self._parameters = clutter_parameters(parameters, looks)
        self._processor = Processor(self._parameters)
        self.total, self.done = looks * parameters.measurement.sweeps, 0
        self._record: Terrain | None = None

    def feed(self, block: Block) -> None:
        if block.datatype != self._parameters.datatype:
            raise Refused("the digitizer restarted during the capture", "Capture again.")
        if not self._processor.is_ready_for(block, _PATIENCE_S):  # later sweeps serve as well
            return
        records = self._processor.feed(block, Context())
        self._record = next((each for each in records if isinstance(each, Terrain)), None)
        self.done = self.total if self._record else min(self.done + block.sweeps, self.total - 1)

    def calibration(self) -> CalibrationEntry:
        start, record = self._parameters.calibration, self._record
        assert start is not None
        assert record is not None
        if spoiling := _SPOILING_FLAGS.intersection(record.flags):
            raise Refused(f"the terrain is flagged {', '.join(spoiling)}", "See docs/warnings.md.")
        tally = Tally.of(record.fields)
        assert tally is not None
        # The cross-talk arises behind the antenna, so it is read at the ports.
        _, *subbands = Reduction(self._parameters, tally.windows)(tally).upright
        patches = [
            clutter.Patch(band["frequency_hz"], each.covariance, powers(each.noise), each.samples)
            for band, each in zip(record.subbands, subbands, strict=True)
        ]
        samples = min(patch.samples for patch in patches)
        return replace(
            start,
            id="",
            parent_id=start.id,
            t_ns=record.t_ns,
            step="clutter",
            notes=[
                f"Cross-talk from terrain: {samples:.0f} samples in each of {SUBBANDS} sub-bands."
            ],
            calibration=clutter.solve(start.calibration, patches),
        )
