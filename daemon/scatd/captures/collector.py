"""Collects the sweeps of one capture."""

from itertools import islice
from typing import Any

import numpy as np

from scatd.calibration.observe import Responses
from scatd.calibration.sky import site_echo_m
from scatd.dsp.average import as_samples
from scatd.dsp.reflection import Reflection
from scatd.processing.drift import DriftCorrector
from scatd.processing.frontend import Frontend
from scatd.processing.looks import LookAverager, loop_of
from scatd.processing.screen import Screen
from scatd.store.entries import BackgroundEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

PARTS = 16
MAX_DEFAULT_S = 30.0
FEWEST_DEFAULT_SWEEPS = 4  # enough to show that the target is still

_SPOILT = {
    Flag.CLIPPED: (
        "the digitizer is clipping",
        "Lower the gain or the transmitted power, and start again from the background.",
    ),
    Flag.SAMPLES_MISSING: ("the sweeps hold zeros for lost samples", Flag.SAMPLES_MISSING.remedy),
    Flag.INTERFERENCE: (
        "interference strikes every sweep",
        f"{Flag.INTERFERENCE.remedy} Moving ground past the unambiguous range looks the same.",
    ),
}


def default_sweeps(look_sweeps: int, rate_hz: float = 0.0) -> int:
    """A capture's noise stays in every later result, so it is averaged for longer than a look."""
    sweeps = max(256, 8 * look_sweeps)
    if 0 < rate_hz * MAX_DEFAULT_S < 256:  # a network analyser, whose sweeps have little noise
        sweeps = max(round(rate_hz * MAX_DEFAULT_S), FEWEST_DEFAULT_SWEEPS)
    return sweeps


def whole_parts(sweeps: int) -> int:
    """How many sweeps a capture of at least so many takes."""
    return sweeps if sweeps < 4 * PARTS else -(-sweeps // PARTS) * PARTS


class Collector:
    """Sums the sweeps in equal parts and keeps a few single ones, so that motion shows."""

    def __init__(self, frontend: Frontend, sweeps: int) -> None:
        self.frontend = frontend
        self.total = whole_parts(sweeps)
        self._part_sweeps = 1 if self.total % PARTS else self.total // PARTS
        self.t_ns, self.alignment_unknown, self.repeated = 0, False, False
        self._screen = Screen(frontend)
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
        for run in self._screen(block):
            self._add(run)

    def _add(self, block: Block) -> None:
        wanted = self.total // self._part_sweeps - len(self._parts)
        for look in islice(self._looks.feed(block), wanted):
            if spoilt := sorted(look.flags & _SPOILT.keys()):
                raise Refused(*_SPOILT[spoilt[0]])
            self.repeated |= Flag.SWEEPS_REPEATED in look.flags
            # A different sweep of each block, or a vibration in step with the blocks would hide.
            sweep = len(self._parts) * 7 % block.sweeps
            single = block.between(sweep, sweep + 1)[0][0]
            self._singles.append(self.frontend.responses(single))
            self._parts.append(self.frontend.response(look.total))
            self._loops.append(loop_of(self.frontend, look))
            self._raw_sum = self._raw_sum + look.total.components

    @property
    def mean(self) -> np.ndarray:
        """The response [2, 2, F], with the background still in it."""
        return np.mean(self._parts, axis=0)

    @property
    def loop(self) -> np.ndarray | None:
        """Of the parts in which it was sound; None unless those are most."""
        sound = [loop for loop in self._loops if loop is not None]
        return np.mean(sound, axis=0) if 2 * len(sound) > len(self._loops) else None

    def raw(self) -> dict[str, Any]:
        """The mean sweep as it came, from which the capture can be worked again."""
        return {
            "t_ns": self.t_ns,
            "setup": self.frontend.setup,
            "sweeps": self.total,
            "samples": as_samples(self._raw_sum / len(self._parts), self.frontend.is_complex),
            "loop": self.loop,
        }

    def background(self, is_sky: bool = False) -> BackgroundEntry:
        """Without the user's word, it is the sky only if it holds no echo beyond the antenna."""
        return BackgroundEntry(
            "",
            self.t_ns,
            self.frontend.setup,
            self.total,
            self.mean,
            self.loop,
            self.alignment_unknown,
            is_sky or site_echo_m(self.frontend.waveform, self.mean) is None,
            self.repeated,
        )

    def responses(
        self,
        background: BackgroundEntry | None,
        loop: np.ndarray | None,
        steady: Reflection | None = None,
    ) -> Responses:
        """Without the background, and at the gains under which `loop` and `steady` were read."""
        drift = DriftCorrector(self.frontend.waveform, loop, steady)
        gain, empty = drift.of_mean(self.mean, self.loop), drift.background(background)
        parts, singles = (np.array(each) / gain - empty for each in (self._parts, self._singles))
        return Responses(self.frontend.waveform, parts.mean(axis=0), parts, singles)
