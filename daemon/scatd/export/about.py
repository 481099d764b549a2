"""Where an export's records came from."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from scatd import __version__
from scatd_protocol.dataset import CONVENTIONS
from scatd_protocol.flags import Flag
from scatd_protocol.records import Record

if TYPE_CHECKING:  # it loads SciPy, which would delay every command
    from scatd.antenna.beam import Beam

VERSION = 1
ABOUT_FILE = "scatd-export.json"


@dataclass(frozen=True)
class About:
    """`configurations` maps a run_id to anything that JSON holds: its configuration and version.

    `calibration` maps an id to `CalibrationEntry.details()`, or to None if that is not at hand.
    Both are read after the last record. `beam` gives the one that a record was made with, if that
    is at hand. `amendments` maps an id to its summary, and `notes` are those of the field log.
    """

    source: str = ""
    configurations: Mapping[str, Any] = field(default_factory=dict)
    calibration: Callable[[str], dict[str, Any] | None] = field(default=lambda _: None)
    beam: Callable[[Record], "Beam | None"] = field(default=lambda _: None)
    amendments: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[Mapping[str, Any]] = ()


class Provenance:
    """What `About` has on the runs and calibrations of the records noted."""

    def __init__(self, about: About) -> None:
        self.about = about
        self.calibration_ids: set[str] = set()
        self.beams: dict[str, tuple[Beam, float]] = {}  # each with its band's centre
        self._antennas: set[object] = set()
        self._amendments: set[str] = set()
        self._run_ids: set[str] = set()
        self._flags: set[str] = set()

    def note(self, record: Record) -> None:
        self._run_ids.add(record.run_id)
        self._flags.update(record.fields.get("flags", ()))
        if name := record.fields.get("calibration_id"):
            self.calibration_ids.add(name)
        amendments = record.fields.get("amendments") or ()
        self._amendments.update(amendments)
        antenna = record.fields.get("antenna_model") or (record.run_id, *amendments)
        if record.topic == "terrain" and antenna not in self._antennas:
            self._antennas.add(antenna)
            if beam := self.about.beam(record):
                self.beams[beam.name] = beam, record.fields["frequency_hz"]

    def description(self) -> dict[str, Any]:
        now, runs = datetime.now(UTC), self.about.configurations
        return {
            "scatd_export_version": VERSION,
            "source": self.about.source or "scatd",
            "history": f"{now:%Y-%m-%dT%H:%M:%SZ} written by scatd {__version__}",
            "polarimetric_conventions": CONVENTIONS,
            "flags": {
                flag: {"meaning": flag.meaning, "remedy": flag.remedy, "spoils": flag.channels}
                for flag in Flag
                if flag in self._flags
            },
            "calibrations": {name: self._summary(name) for name in sorted(self.calibration_ids)},
            "configurations": {name: runs[name] for name in runs if name in self._run_ids},
            "amendment_log": {
                name: self.about.amendments.get(name) for name in sorted(self._amendments, key=int)
            },
            "field_log": list(self.about.notes),
        }

    def _summary(self, name: str) -> dict[str, Any] | None:
        if (details := self.about.calibration(name)) is None:
            return None
        return {key: value for key, value in details.items() if not isinstance(value, np.ndarray)}


def as_json(value: object, indent: int | None = None) -> str:
    def plain(other: object) -> object:
        return other.item() if isinstance(other, np.generic) else str(other)

    return json.dumps(value, indent=indent, default=plain)
