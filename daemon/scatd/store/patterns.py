"""Scanned antenna patterns, and the directions of a scan that is being made by hand."""

from dataclasses import asdict, dataclass, fields, replace
from itertools import takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np

from scatd.antenna.pattern import Scanned
from scatd.config import Config
from scatd.dsp.echo import Echo
from scatd.store.documents import Document, Shelf
from scatd_protocol.errors import Refused

PATTERNS, SIGHTINGS = "patterns", "sightings"
MAX_DIRECTIONS = 600
_BAND_MARGIN = 0.02


@dataclass(frozen=True, eq=False)
class PatternEntry:
    """Field names are the stored format: renaming one needs a new version and a migration."""

    id: str
    t_ns: int
    calibration_id: str  # through which the sphere was seen
    diameter_m: float
    band_hz: list[float]
    scanned: Scanned
    width_deg: np.ndarray  # [F, (up, right)], one-way and at half power
    squint_deg: np.ndarray  # [(up, right)], of the h beam from the v beam
    floor_db: float  # the vh/vv that the scan's noise and clutter could pass for
    notes: list[str]

    @classmethod
    def from_document(cls, name: str, document: Document) -> Self:
        known: Document = document | {"id": name, "scanned": Scanned(**document["scanned"])}
        return cls(**{field.name: known[field.name] for field in fields(cls)})

    def stored_in(self, directory: Path) -> Self:
        """With its id."""
        document = {key: value for key, value in asdict(self).items() if key != "id"}
        return replace(self, id=_add(directory / PATTERNS, document))

    def misfit(self, config: Config) -> str | None:
        """Why it is not this radar's pattern. It outlives other settings within its band."""
        (low_hz, high_hz), wanted_hz = self.band_hz, (config.radar.start_hz, config.radar.stop_hz)
        if config.antenna.separation_m:
            return "it is of one antenna, and [antenna] gives two"
        if min(wanted_hz) * (1 + _BAND_MARGIN) < low_hz or max(wanted_hz) > high_hz * (
            1 + _BAND_MARGIN
        ):
            return f"it covers only {low_hz / 1e9:g} to {high_hz / 1e9:g} GHz"
        return None

    def summary(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "t_ns": self.t_ns,
            "calibration_id": self.calibration_id,
            "band_hz": self.band_hz,
            "range_m": self.scanned.range_m,
            "directions": len(self.scanned.direction),
            "width_deg": np.median(self.width_deg, axis=0).tolist(),
            "squint_deg": self.squint_deg.tolist(),
            "floor_db": self.floor_db,
        }


@dataclass(frozen=True, eq=False)
class Sighting:
    """The sphere in one direction, as if it were at its range on the boresight."""

    t_ns: int
    aim_deg: list[float]  # the antenna's azimuth and incidence
    offset_deg: np.ndarray  # [(up, right)], of the sphere
    echo: Echo  # calibrated, and over the sphere's theory


class Sightings:
    """Each is stored as it comes, so that hours of work by hand outlive a power cut."""

    def __init__(self, directory: Path) -> None:
        self._folder = directory / SIGHTINGS

    def read(self) -> tuple[Document | None, list[Sighting]]:
        """What the open scan is of, and its sightings from the first on."""
        newest = reversed(Shelf(self._folder).whole(newest=MAX_DIRECTIONS + 1).values())
        documents = list(takewhile(lambda it: "sighting" in it, newest))[::-1]
        stored = (it["sighting"] for it in documents)
        sightings = [Sighting(**it | {"echo": Echo(**it["echo"])}) for it in stored]
        return documents[0]["about"] if documents else None, sightings

    def add(self, about: Document, sighting: Sighting) -> None:
        _add(self._folder, {"about": about, "sighting": asdict(sighting)})

    def close(self, outcome: str) -> None:
        """The next sighting begins another scan."""
        _add(self._folder, {"outcome": outcome})


def _add(folder: Path, document: Document) -> str:
    try:
        return Shelf(folder).add(document)
    except OSError as error:
        raise Refused(
            f"nothing was changed, because {folder} cannot be written: {error.strerror}",
            "Free some space or repair the disk, and try again.",
        ) from error
