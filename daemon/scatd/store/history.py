"""Reading the store, which needs no daemon and changes nothing."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scatd.store.documents import Damaged, Document, Shelf, number_of
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd.store.patterns import PATTERNS, PatternEntry, Sightings
from scatd_protocol.errors import Refused

CALIBRATIONS, BACKGROUNDS, JOURNAL = "calibrations", "backgrounds", "journal"
CAPTURES, CHECKS, OBSERVATIONS = "captures", "checks", "observations"


@dataclass(frozen=True)
class State:
    calibration: CalibrationEntry | None = None
    background: BackgroundEntry | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    file_settings: dict[str, Any] = field(default_factory=dict)  # as last seen in the file
    sky: BackgroundEntry | None = None  # kept for terrain, while `background` is a site's
    pattern: PatternEntry | None = None

    def settings_with(self, file_settings: dict[str, Any]) -> dict[str, Any]:
        """The later change wins: the file's value where it was edited, else what was set."""
        return {
            key: self.settings.get(key, value) if self.file_settings.get(key) == value else value
            for key, value in file_settings.items()
        }


def read_state(directory: Path) -> State:
    """What is in force, whether or not a daemon runs."""
    if (head := _head(directory)) is None:
        return State()
    calibration_id, background_id = head["calibration_id"], head["background_id"]
    return State(
        read_calibration(directory, calibration_id) if calibration_id else None,
        read_background(directory, background_id) if background_id else None,
        head["settings"],
        head["file_settings"],
        read_background(directory, head["sky_id"]) if head.get("sky_id") else None,
        read_pattern(directory, head["pattern_id"]) if head.get("pattern_id") else None,
    )


def read_background(directory: Path, wanted: str) -> BackgroundEntry:
    return BackgroundEntry.from_document(*_find(directory / BACKGROUNDS, "background", wanted))


def read_calibration(directory: Path, wanted: str) -> CalibrationEntry:
    return CalibrationEntry.from_document(*_find(directory / CALIBRATIONS, "calibration", wanted))


def capture_behind(name: str, read: Callable[[str], CalibrationEntry]) -> CalibrationEntry:
    """The calibration whose capture gave this one its level. A sign builds on a sphere."""
    entry = read(name)
    while entry.parent_id and entry.step in ("sign", "depolarizer", "clutter"):
        entry = read(entry.parent_id)
    return entry


def read_pattern(directory: Path, wanted: str) -> PatternEntry:
    return PatternEntry.from_document(*_find(directory / PATTERNS, "pattern", wanted))


def list_patterns(directory: Path) -> dict[str, Any]:
    stored = Shelf(directory / PATTERNS).whole().items()
    return {
        "current": (_head(directory) or {}).get("pattern_id"),
        "patterns": [PatternEntry.from_document(*each).summary() for each in stored],
        "open_directions": len(Sightings(directory).read()[1]),
    }


def read_observations(directory: Path, wanted: list[str]) -> dict[str, Document]:
    """Known targets' echoes, by id or number; with none named, the newest ones."""
    if not wanted:
        return Shelf(directory / OBSERVATIONS).whole(newest=32)
    return dict(_find(directory / OBSERVATIONS, "known target", name) for name in wanted)


def read_checks(directory: Path, calibration_id: str) -> list[Document]:
    """What `scatd verify` found under this calibration, oldest first."""
    return list(Shelf(directory / CHECKS / calibration_id).whole().values())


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
    entry = read_calibration(directory, wanted)
    checks = [
        {key: value for key, value in check.items() if not isinstance(value, np.ndarray)}
        for check in read_checks(directory, entry.id)
    ]
    return entry.details() | {"checks": checks}


def _find(folder: Path, kind: str, wanted: str) -> tuple[str, Document]:
    """By its id, or by the number alone."""
    shelf = Shelf(folder)
    for name in shelf.ids():
        if wanted == name or wanted.lstrip("0") == str(number_of(name)):
            try:
                return name, shelf.read(name)
            except Damaged as damage:
                raise Refused(str(damage), f"Choose another {kind}.") from damage
    raise Refused(f"there is no {kind} {wanted!r}", f"The ids are the names in {folder}.")


def _current_id(directory: Path) -> str | None:
    head = _head(directory)
    return head["calibration_id"] if head else None


def _head(directory: Path) -> Document | None:
    journal = Shelf(directory / JOURNAL)
    for name in reversed(journal.ids()):
        with contextlib.suppress(Damaged):
            return journal.read(name)
    return None
