"""The live range profile, which needs no calibration and looks at only a share of the sweeps."""

from collections.abc import Iterator

import numpy as np

from scatd.dsp.profile import decibels, range_profile
from scatd.processing.frontend import Frontend
from scatd.processing.looks import LookAverager
from scatd.processing.record import Draft
from scatd_hw.digitizer.block import Block

INTERVAL_S = 0.25
MAX_SWEEPS = 64


class ProfileMonitor:
    def __init__(self, frontend: Frontend, sweeps: int, gate_m: tuple[float, float] | None) -> None:
        self._frontend = frontend
        self._looks = LookAverager(frontend, min(sweeps, MAX_SWEEPS))
        self._gate_m = gate_m
        self._due_s = -np.inf

    def feed(self, block: Block, now_s: float) -> Iterator[Draft]:
        if now_s < self._due_s:
            return
        look = next(self._looks.feed(block), None)
        if look is None and now_s >= self._due_s + INTERVAL_S:  # a slow digitizer: show what came
            look, self._looks.partial = self._looks.partial, None
        if look is None:
            return
        self._due_s = now_s + INTERVAL_S
        range_m, power = range_profile(self._frontend.waveform, self._frontend.response(look.total))
        fields = {
            "range_m": range_m.astype(np.float32),
            "power_db": decibels(power).astype(np.float32),
            "sweeps": look.total.count,
            "gate_edges_m": self._gate_m and list(self._gate_m),
            "flags": sorted(look.flags),
        }
        yield Draft("profile", look.t_ns, fields)
