"""What is true of some sweeps, beyond their samples. It goes in beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scatd.truck.pose import Pose
from scatd_protocol.flags import Flag


@dataclass(frozen=True)
class Context:
    now_s: float = 0.0  # any steady clock; it only paces the profile
    pose: Pose = field(default_factory=Pose)
    odometer_m: float = 0.0
    # How many looks may have been taken by the end of these sweeps; the rest are dropped.
    looks_allowed: int | None = None
    scan: Mapping[str, Any] | None = None  # the record's place in a scan
    settings_id: str | None = None
    clock_synced: bool | None = None
    source: str | None = None  # the file, if they come from one
    doubts: frozenset[Flag] = frozenset()
