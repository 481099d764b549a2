"""Collects looks at terrain, and takes the cross-talk from them."""

from dataclasses import replace

import numpy as np

from scatd.calibration import clutter
from scatd.processing.processor import Processor
from scatd.processing.record import Draft
from scatd.store.entries import CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

SUBBANDS = 8
_SPOILING_FLAGS = {"clipped", "alignment_unknown", "drift_uncorrected"}


def require_terrain(processor: Processor) -> None:
    if processor.calibration is None or processor.measurement.mode != "terrain":
        raise Refused(
            "a clutter capture needs a calibration for the gains, and terrain mode",
            "Capture the sphere, and `scatd set --mode terrain`.",
        )
    processor.require_possible(processor.measurement.model_copy(update={"subbands": SUBBANDS}))


class ClutterCollector:
    def __init__(self, processor: Processor, looks: int) -> None:
        require_terrain(processor)
        assert processor.calibration is not None
        self._parent = processor.calibration
        self._start = clutter.starting_point(self._parent.calibration)
        self._processor = Processor(
            processor.config,
            processor.measurement.model_copy(
                update={"subbands": SUBBANDS, "looks": looks, "distance_m": 0}
            ),
            replace(self._parent, calibration=self._start),
            processor.background,
            processor.frontend.datatype,
            processor.beam,
        )
        self.total, self.done = looks * processor.measurement.sweeps, 0
        self._record: Draft | None = None

    def feed(self, block: Block) -> None:
        if block.datatype != self._processor.frontend.datatype:
            raise Refused("the digitizer restarted during the capture", "Capture again.")
        drafts = self._processor.feed(block, now_s=0)
        self._record = next((draft for draft in drafts if draft.topic == "terrain"), None)
        self.done = (
            self.total if self._record else min(self.done + len(block.samples), self.total - 1)
        )

    def calibration(self) -> CalibrationEntry:
        assert self._record is not None
        fields = self._record.fields
        if spoiling := _SPOILING_FLAGS.intersection(fields["flags"]):
            raise Refused(f"the terrain is flagged {', '.join(spoiling)}", "See docs/runbook.md.")
        patches = [
            clutter.Patch(
                each["frequency_hz"],
                each["covariance"].astype(complex),
                10 ** (np.array(list(each["nesz_db"].values())) / 10),
                each["independent_samples"],
            )
            for each in fields["subbands"]
        ]
        samples = min(patch.samples for patch in patches)
        return replace(
            self._parent,
            id="",
            parent_id=self._parent.id,
            t_ns=self._record.t_ns,
            step="clutter",
            notes=[
                f"Cross-talk from terrain: {samples:.0f} samples in each of {SUBBANDS} sub-bands."
            ],
            calibration=clutter.solve(self._start, patches),
        )
