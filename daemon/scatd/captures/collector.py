"""Collects the sweeps of one capture."""

from typing import Any

import numpy as np

from scatd.calibration.observe import Responses
from scatd.dsp.average import as_samples
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd.processing.looks import LookAverager, loop_of, mean_loop
from scatd.store.entries import BackgroundEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

PARTS = 16


def default_sweeps(look_sweeps: int) -> int:
    """A capture's noise stays in every later result, so it is averaged for longer than a look."""
    return max(256, 8 * look_sweeps)


class Collector:
    """Sums the sweeps in equal parts and keeps a few single ones, so that motion shows."""

    def __init__(self, frontend: Frontend, sweeps: int) -> None:
        self.frontend = frontend
        self._part_sweeps = -(-sweeps // PARTS)
        self.total = self._part_sweeps * PARTS
        self.t_ns, self.alignment_unknown = 0, False
        self._looks = LookAverager(frontend, self._part_sweeps)
        self._parts: list[np.ndarray] = []
        self._singles: list[np.ndarray] = []
        self._loops: list[np.ndarray | None] = []
        self._raw_sum = np.zeros(1)

    @property
    def done(self) -> int:
        partial = self._looks.partial.total.count if self._looks.partial else 0
        return min(len(self._parts) * self._part_sweeps + partial, self.total)

    def feed(self, block: Block) -> None:
        if block.datatype != self.frontend.datatype or (block.restarted and self.done):
            raise Refused("the digitizer restarted during the capture", "Capture again.")
        self.t_ns = self.t_ns or block.t_ns
        self.alignment_unknown |= block.alignment_unknown
        for look in self._looks.feed(block):
            if Flag.CLIPPED in look.flags:
                raise Refused(
                    "the digitizer is clipping",
                    "Lower the gain or the transmitted power, and start again from the background.",
                )
            # A different sweep of each block, or a vibration in step with the blocks would hide.
            single = block.samples[len(self._parts) * 7 % len(block.samples)]
            self._singles.append(self.frontend.responses(single))
            self._parts.append(self.frontend.response(look.total))
            self._loops.append(loop_of(self.frontend, look))
            self._raw_sum = self._raw_sum + look.total.components
            if len(self._parts) == PARTS:
                return

    @property
    def loop(self) -> np.ndarray | None:
        return mean_loop(self._loops)

    def raw(self) -> dict[str, Any]:
        """The mean sweep as it came, from which the capture can be worked again."""
        return {
            "t_ns": self.t_ns,
            "setup": self.frontend.setup,
            "sweeps": self.total,
            "samples": as_samples(self._raw_sum / PARTS, self.frontend.waveform.is_complex),
            "loop": self.loop,
        }

    def background(self) -> BackgroundEntry:
        setup, response = self.frontend.setup, np.mean(self._parts, axis=0)
        return BackgroundEntry(
            "", self.t_ns, setup, self.total, response, self.loop, self.alignment_unknown
        )

    def responses(self, background: BackgroundEntry | None, loop: np.ndarray | None) -> Responses:
        """Without the background, and at the gain that the radar had when it read `loop`."""
        drift = DriftCorrector(self.frontend.waveform, loop)
        parts, singles = (
            drift(np.array(each), self.loop) - drift.background(background)
            for each in (self._parts, self._singles)
        )
        return Responses(self.frontend.waveform, parts.mean(axis=0), parts, singles)
