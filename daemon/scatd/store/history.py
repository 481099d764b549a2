"""Reading the store, which needs no daemon and changes nothing."""

import contextlib
from pathlib import Path
from typing import Any

from scatd.store.documents import Damaged, Shelf, number_of
from scatd.store.entries import CalibrationEntry
from scatd_protocol.errors import Refused

CALIBRATIONS, BACKGROUNDS, JOURNAL = "calibrations", "backgrounds", "journal"
CAPTURES = "captures"


def read_calibration(directory: Path, wanted: str) -> CalibrationEntry:
    """By its id, or by the number alone."""
    shelf = Shelf(directory / CALIBRATIONS)
    for name in shelf.ids():
        if wanted == name or wanted.lstrip("0") == str(number_of(name)):
            try:
                return CalibrationEntry.from_document(name, shelf.read(name))
            except Damaged as damage:
                raise Refused(str(damage), "Choose another calibration.") from damage
    raise Refused(f"there is no calibration {wanted!r}", "See `scatd calibration list`.")


def list_calibrations(directory: Path) -> dict[str, Any]:
    shelf, summaries = Shelf(directory / CALIBRATIONS), []
    for name in shelf.ids():
        with contextlib.suppress(Damaged):
            summaries.append(CalibrationEntry.from_document(name, shelf.read(name)).summary())
    return {"current": _current_id(directory), "calibrations": summaries}


def show_calibration(directory: Path, wanted: str | None) -> dict[str, Any]:
    wanted = wanted or _current_id(directory)
    if wanted is None:
        raise Refused("there is no calibration yet", "Make one with `scatd capture sphere`.")
    return read_calibration(directory, wanted).details()


def _current_id(directory: Path) -> str | None:
    journal = Shelf(directory / JOURNAL)
    for name in reversed(journal.ids()):
        with contextlib.suppress(Damaged):
            return journal.read(name)["calibration_id"]
    return None
