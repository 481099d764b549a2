"""The live range profile, which needs no calibration and looks at only a share of the sweeps."""

from collections.abc import Iterator

import numpy as np

from scatd.dsp.profile import decibels, range_profile
from scatd.processing.context import Context
from scatd.processing.drift import DriftCorrector
from scatd.processing.looks import LookAverager, loop_of
from scatd.processing.numbering import Numbering
from scatd.processing.parameters import Parameters
from scatd_hw.digitizer.block import Block
from scatd_protocol import Profile
from scatd_protocol.flags import words

INTERVAL_S = 0.25
MAX_SWEEPS = 64


class ProfileMonitor:
    def __init__(
        self,
        parameters: Parameters,
        numbering: Numbering,
        gate_m: tuple[float, float] | None,
        drift: DriftCorrector | None = None,
    ) -> None:
        self._frontend, self._numbering = parameters.frontend, numbering
        self._looks = LookAverager(self._frontend, min(parameters.measurement.sweeps, MAX_SWEEPS))
        self._gate_m, self._drift = gate_m, drift
        self._due_s = -np.inf

    def feed(self, block: Block, context: Context) -> Iterator[Profile]:
        if (now_s := context.now_s) < self._due_s:
            return
        look = next(self._looks.feed(block), None)
        if look is None and now_s >= self._due_s + INTERVAL_S:  # a slow digitizer: show what came
            look, self._looks.partial = self._looks.partial, None
        if look is None:
            return
        self._due_s = now_s + INTERVAL_S
        response = self._frontend.response(look.total)
        if self._drift:
            self._drift(response[None], loop_of(self._frontend, look))
        range_m, power = range_profile(self._frontend.waveform, response)
        yield Profile(
            **self._numbering.envelope("profile", look.t_ns),
            range_m=range_m.astype(np.float32),
            power_db=decibels(power).astype(np.float32),
            sweeps=look.total.count,
            gate_edges_m=list(self._gate_m) if self._gate_m else None,
            flags=words(look.flags),
            settings_id=context.settings_id,
            clock_synced=context.clock_synced,
        )
