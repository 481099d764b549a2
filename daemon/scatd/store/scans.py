"""The scheduled plan and the last scan, which outlive a power cut. The newest file holds all."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from scatd.store.documents import Damaged, Shelf

FOLDER = "scans"


@dataclass(frozen=True)
class ScanState:
    plan: dict[str, Any] | None = None
    slot: int | None = None  # of the schedule, in which the last scan began
    scan: dict[str, Any] | None = None
    stopped_plan: dict[str, Any] | None = None  # taken off its schedule, until it is resumed


def read_scan_state(directory: Path) -> ScanState:
    shelf = Shelf(directory / FOLDER)
    for name in reversed(shelf.ids()):
        try:
            document = shelf.read(name)
        except Damaged:
            # An older one might start a schedule that was stopped since, and move the mount.
            shelf.set_aside(name)
            write_scan_state(directory, ScanState(), "recovery")
            raise
        stopped_plan = document.get("stopped_plan")
        return ScanState(document["plan"], document["slot"], document["scan"], stopped_plan)
    return ScanState()


def write_scan_state(directory: Path, state: ScanState, who: str) -> None:
    Shelf(directory / FOLDER).add(asdict(state) | {"who": who})
