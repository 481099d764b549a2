"""The scheduled plan and the last scan, which outlive a power cut. The newest file holds all."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from scatd.store.documents import Damaged, Shelf

FOLDER = "scans"


@dataclass(frozen=True)
class Agenda:
    plan: dict[str, Any] | None = None
    slot: int | None = None  # of the schedule, in which the last scan began
    scan: dict[str, Any] | None = None


def read_agenda(directory: Path) -> Agenda:
    shelf = Shelf(directory / FOLDER)
    for name in reversed(shelf.ids()):
        try:
            document = shelf.read(name)
        except Damaged:
            # An older one might start a schedule that was stopped since, and move the mount.
            shelf.set_aside(name)
            write_agenda(directory, Agenda(), "recovery")
            raise
        return Agenda(document["plan"], document["slot"], document["scan"])
    return Agenda()


def write_agenda(directory: Path, agenda: Agenda, who: str) -> None:
    Shelf(directory / FOLDER).add(asdict(agenda) | {"who": who})
