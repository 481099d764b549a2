"""The log of amendments: one document for each, and one for each that is undone.

It says what the user asked for, and why. What that does to each record is in `patches`.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from scatd.store.archive.database import located
from scatd.store.archive.scope import Scope
from scatd.store.documents import Damaged, Document, Shelf, number_of
from scatd_protocol.errors import Refused

FOLDER = "amendments"
REDO = "Run `scatd amend --redo`. The published values can still be had, with --original."


@dataclass(frozen=True)
class Amendment:
    """Field names are the stored format. An entry that `undoes` another has no `changes`."""

    id: str  # its number in the log
    t_ns: int
    who: str
    reason: str
    scope: Scope = field(default_factory=Scope)
    changes: dict[str, Any] = field(default_factory=dict)
    undoes: str | None = None
    records: int = 0  # whose values or flags it changed

    @classmethod
    def from_document(cls, document: Document) -> "Amendment":
        stored = document["amendment"]
        return cls(**stored | {"scope": Scope(**stored["scope"])})

    def summary(self) -> dict[str, Any]:
        """What JSON can hold, and a reader wants."""
        scope = {key: value for key, value in asdict(self.scope).items() if key != "runs"}
        changes = {key: value for key, value in self.changes.items() if type(value) is not bytes}
        return asdict(self) | {"scope": scope, "changes": changes}


def shelf_of(directory: Path) -> Shelf:
    """Within the archive's folder, so that they move together."""
    return Shelf(located(directory).with_name(FOLDER))


def read_document(shelf: Shelf, name: str) -> Document:
    try:
        return shelf.read(name)
    except Damaged as damage:
        raise Refused(f"amendment {number_of(name)} is lost: {damage}", REDO) from damage


def read_amendments(directory: Path) -> list[Amendment]:
    """The whole log, oldest first. Raises Refused if an entry is damaged."""
    shelf = shelf_of(directory)
    return [Amendment.from_document(read_document(shelf, name)) for name in shelf.ids()]


def in_force(log: Sequence[Amendment]) -> list[Amendment]:
    undone = {entry.undoes for entry in log}
    return [entry for entry in log if entry.changes and entry.id not in undone]
