"""What is in force now: the calibration, the background and the measurement settings.

Each change adds a document to the journal. The newest one names the whole state, so a change takes
effect at the moment that its file appears, or not at all.
"""

import contextlib
import fcntl
import logging
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from scatd.store.archive.amendments import shelf_of
from scatd.store.documents import Damaged, Document, Shelf
from scatd.store.doubts import doubts_about
from scatd.store.entries import BackgroundEntry, CalibrationEntry, to_document
from scatd.store.history import BACKGROUNDS, CALIBRATIONS, CAPTURES, JOURNAL, State
from scatd.store.patterns import PATTERNS, PatternEntry
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

log = logging.getLogger(__name__)


class InUse(Refused):
    """Another process holds the storage directory."""


class Store:
    """The one writer of a storage directory."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._damage: list[str] = []
        self._lock = _lock(directory)
        self._journal = Shelf(directory / JOURNAL)
        self._calibrations = Shelf(directory / CALIBRATIONS)
        self._backgrounds = Shelf(directory / BACKGROUNDS)
        self.state = self._recover()
        self.journal_id = next(reversed(self._journal.ids()), None)
        self.review()

    @property
    def problems(self) -> list[str]:
        return [*self._damage, *self.doubts.values()]

    def change(self, who: str, what: str, **changes: Any) -> None:
        """Make a change durable, and then current. An entry with no id yet is stored first."""
        try:
            for key, shelf in (
                ("calibration", self._calibrations),
                ("background", self._backgrounds),
            ):
                if (entry := changes.get(key)) and not entry.id:
                    changes[key] = replace(entry, id=shelf.add(to_document(entry)))
            state = replace(self.state, **changes)
            entry = _head(state) | {"t_ns": time.time_ns(), "who": who, "what": what}
            self.journal_id = self._journal.add(entry)
        except OSError as error:
            raise self._unwritable(error) from error
        self.state = state
        if "calibration" in changes:
            self._damage.clear()
            self.review()
        log.info("%s, by %s", what, who)

    def note(self, who: str, what: str, folder: str, document: Document) -> str:
        """Store what changes no state, such as a check or a user's note. Returns its id."""
        try:
            name = Shelf(self.directory / folder).add(document | {"who": who})
        except OSError as error:
            raise self._unwritable(error) from error
        self.review()
        log.info("%s By %s", what, who)
        return name

    def was_amended(self) -> bool:
        """Since `doubts` were last worked out."""
        return self._last_amended_ns() != self._amended_ns

    def review(self) -> None:
        self._amended_ns, entry = self._last_amended_ns(), self.state.calibration
        self.doubts: dict[Flag, str] = doubts_about(self.directory, entry) if entry else {}

    def keep_raw(self, capture: Document) -> None:
        """A capture's mean sweep, whatever the verdict. A disk that refuses it stops nothing."""
        try:
            Shelf(self.directory / CAPTURES).add(capture)
        except OSError as error:
            log.error("the capture's raw data was not kept: %s", error.strerror)

    def close(self) -> None:
        os.close(self._lock)

    def _last_amended_ns(self) -> int | None:
        with contextlib.suppress(OSError):
            return shelf_of(self.directory).folder.stat().st_mtime_ns
        return None

    def _unwritable(self, error: OSError) -> Refused:
        return Refused(
            f"nothing was changed, because {self.directory} cannot be written: {error.strerror}",
            "Free some space or repair the disk, and try again.",
        )

    def _recover(self) -> State:
        """The newest state whose files are whole."""
        head = next(self._heads(), None)
        if head is None:
            return State(self._newest_calibration() if self._damage else None)
        calibration = self._last_good_calibration() if head["calibration_id"] else None
        background, sky = (self._background(head.get(key)) for key in ("background_id", "sky_id"))
        pattern = None
        if document := self._read(Shelf(self.directory / PATTERNS), name := head.get("pattern_id")):
            pattern = PatternEntry.from_document(str(name), document)
        return State(calibration, background, head["settings"], head["file_settings"], sky, pattern)

    def _heads(self) -> Iterator[Document]:
        names = reversed(self._journal.ids())
        return filter(None, (self._read(self._journal, name) for name in names))

    def _last_good_calibration(self) -> CalibrationEntry | None:
        tried = set()
        for head in self._heads():
            if (name := head["calibration_id"]) not in tried:
                tried.add(name)
                if entry := self._calibration(name):
                    return entry
        return None

    def _newest_calibration(self) -> CalibrationEntry | None:
        return next(filter(None, map(self._calibration, reversed(self._calibrations.ids()))), None)

    def _calibration(self, name: str | None) -> CalibrationEntry | None:
        document = self._read(self._calibrations, name)
        return CalibrationEntry.from_document(name, document) if name and document else None

    def _background(self, name: str | None) -> BackgroundEntry | None:
        document = self._read(self._backgrounds, name)
        return BackgroundEntry.from_document(name, document) if name and document else None

    def _read(self, shelf: Shelf, name: str | None) -> Document | None:
        try:
            return shelf.read(name) if name else None
        except Damaged as damage:
            assert name is not None
            shelf.set_aside(name)
            self._damage.append(f"{damage}; it is set aside, and the last good state is in use")
            log.error("%s", self._damage[-1])
            return None


def _head(state: State) -> Document:
    return {
        "calibration_id": state.calibration and state.calibration.id,
        "background_id": state.background and state.background.id,
        "sky_id": state.sky and state.sky.id,
        "pattern_id": state.pattern and state.pattern.id,
        "settings": state.settings,
        "file_settings": state.file_settings,
    }


def _lock(directory: Path) -> int:
    """Lock the directory itself, which works on a read-only disk too."""
    try:
        with contextlib.suppress(FileExistsError):
            directory.mkdir(parents=True)
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise Refused(
            f"the storage directory {directory} cannot be opened: {error.strerror}",
            "Set storage.directory to a folder that this user may write.",
        ) from error
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        os.close(descriptor)
        raise InUse(
            f"another scatd is using {directory}",
            "Stop it, or give this one a storage.directory of its own.",
        ) from error
    return descriptor
