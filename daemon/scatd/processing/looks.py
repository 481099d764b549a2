"""Cuts the stream of sweeps into looks of an exact length."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from scatd.dsp.average import SweepSum
from scatd.processing.frontend import Frontend
from scatd_hw.digitizer.block import Block


@dataclass
class Look:
    t_ns: int
    total: SweepSum = field(default_factory=SweepSum)
    flags: set[str] = field(default_factory=set)


class LookAverager:
    def __init__(self, frontend: Frontend, sweeps: int) -> None:
        self._frontend = frontend
        self._sweeps = sweeps
        self.partial: Look | None = None

    def feed(self, block: Block) -> Iterator[Look]:
        # After a restart or a long gap, phase or scene may be another: start the look again.
        if block.restarted or block.lost_before >= self._sweeps:
            self.partial = None
        first = 0
        while first < len(block.samples):
            look = self.partial = self.partial or Look(block.t_ns + first * block.period_ns)
            sweeps = block.samples[first : first + self._sweeps - look.total.count]
            look.total.add(sweeps)
            if first == 0 and block.lost_before:
                look.flags.add("sweeps_lost")
            if block.alignment_unknown:
                look.flags.add("alignment_unknown")
            if self._frontend.clipped(block, sweeps):
                look.flags.add("clipped")
            first += len(sweeps)
            if look.total.count == self._sweeps:
                self.partial = None
                yield look
