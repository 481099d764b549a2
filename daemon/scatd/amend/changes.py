"""What an amendment says was wrong, and what several of them come to together."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

from pydantic import Field, model_validator

from scatd.config.measuring import MAX_INCIDENCE_DEG
from scatd.config.section import Section

ANTENNA_WIDTHS = ("beamwidth_deg", "e_plane_deg", "h_plane_deg")
# Each subject is one thing that can be wrong, with the keys that speak of it.
SUBJECTS = {
    "diameter": ("sphere_diameter_m",),
    "range": ("sphere_range_m",),
    "calibration": ("calibration",),
    "drift": ("spread_drift", "drift_ends"),
    "height": ("height_m",),
    "incidence": ("incidence_deg", "incidence_offset_deg"),
    "beam": (*ANTENNA_WIDTHS, "pattern", "pattern_content", "pattern_id"),
    "bad": ("bad",),
}
OF_TERRAIN = {"height", "incidence"}


class Changes(Section):
    """Field names are the stored format. Values are the right ones, so a repeat does no harm."""

    sphere_diameter_m: float | None = Field(default=None, ge=0.0005, le=5)
    sphere_range_m: float | None = Field(default=None, gt=0, le=100_000)
    spheres: tuple[int, ...] = ()  # the captures that those two apply to, each by its time in ns
    calibration: str | None = None
    spread_drift: bool = False
    drift_ends: tuple[str, ...] = ()  # a calibration of each capture that it is spread up to
    height_m: float | None = Field(default=None, ge=0.1, le=100_000)
    incidence_deg: float | None = Field(default=None, ge=0, le=MAX_INCIDENCE_DEG)
    incidence_offset_deg: float | None = Field(default=None, ge=-45, le=45)  # from the published
    beamwidth_deg: float | None = Field(default=None, ge=0.2, le=60)
    e_plane_deg: float | None = Field(default=None, ge=0.2, le=60)
    h_plane_deg: float | None = Field(default=None, ge=0.2, le=60)
    pattern: str | None = None  # the file's name
    pattern_content: bytes | None = None
    pattern_id: str | None = None  # of a scanned pattern
    bad: bool = False

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.incidence_deg is not None and self.incidence_offset_deg is not None:
            raise ValueError("give the incidence or its offset, not both")
        if (self.e_plane_deg is None) != (self.h_plane_deg is None):
            raise ValueError("give the widths of both planes")
        beams = self.beamwidth_deg, self.e_plane_deg, self.pattern, self.pattern_id
        if sum(each is not None for each in beams) > 1:
            raise ValueError("give the beam in one way only")
        return self

    @property
    def stored(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    @cached_property
    def beam(self) -> tuple[tuple[str, Any], ...]:
        return tuple((key, it) for key, it in self.stored.items() if key in SUBJECTS["beam"])

    def geometry(self, record: Mapping[str, Any]) -> dict[str, float]:
        """The height and the incidence of a terrain record, where they differ from its own."""
        incidence_deg = self.incidence_deg
        if self.incidence_offset_deg:
            incidence_deg = round(record["incidence_deg"] + self.incidence_offset_deg, 6)
        right = {"height_m": self.height_m, "incidence_deg": incidence_deg}
        return {key: it for key, it in right.items() if it is not None and it != record[key]}


def subjects_of(changes: dict[str, Any]) -> set[str]:
    return {name for name, keys in SUBJECTS.items() if changes.keys() & keys}


def bears_on(changes: dict[str, Any], kind: str) -> bool:
    return kind == "terrain" or bool(subjects_of(changes) - OF_TERRAIN)


def together(oldest_first: Iterable[dict[str, Any]]) -> Changes:
    """On each subject, the newest word holds."""
    said = {
        name: {key: changes[key] for key in SUBJECTS[name] if key in changes}
        for changes in oldest_first
        for name in subjects_of(changes)
    }
    return Changes(**{key: value for keys in said.values() for key, value in keys.items()})
