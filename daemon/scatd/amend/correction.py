"""What is to be put right in one record, and what comes of that."""

from dataclasses import dataclass, field
from typing import Any

from scatd.amend.apparatus import Apparatus
from scatd.amend.recalibration import Recalibration
from scatd_protocol.flags import Flag

_SLIGHT_M = 0.05


@dataclass(frozen=True)
class Correction:
    was: Apparatus
    right: Apparatus
    recalibration: Recalibration | None
    geometry: dict[str, float]  # the height and the incidence, where they differ

    def __bool__(self) -> bool:
        return bool(self.geometry or self.recalibration or self.right != self.was)

    @property
    def moves_echo(self) -> bool:
        """Against where the gate was laid for it. A sphere's radius is too little to count."""
        shift_m = self.recalibration.shift_m if self.recalibration else 0.0
        return bool(self.geometry) or self.right.beam != self.was.beam or abs(shift_m) > _SLIGHT_M


@dataclass(frozen=True)
class Corrected:
    fields: dict[str, Any] = field(default_factory=dict)
    flags: dict[Flag, bool] = field(default_factory=dict)  # those that were judged again
    shortfall: str | None = None  # why it is not what the right settings would have given


GATE_MISSED = "the gate missed the echo, so the values stay as published"
GATE_CUT = "the gate cut off part of the echo"
DECORRELATED = "the two calibrations delay the channels too differently"
# Of the echo that the right gate would hold. What is cut off is allowed for, but not its speckle
# or its own σ⁰, which may be twice the mean: 1 % is then 0.04 dB.
MAX_CUT_SHARE = 0.01
LEAST_SHARE = 0.2
