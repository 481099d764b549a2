"""What the simulated radar looks at: a test range with a target on its pedestal, or terrain."""

from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from scatd.calibration import targets
from scatd.config import parse
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Echo, Scattering, amplitude_m
from scatd_protocol.errors import Refused

MAX_SIZE_M = 5.0


class Scene(BaseModel):
    """The empty range; the base of the scenes that hold a target."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    range_m: float | None = Field(default=None, ge=0.1, le=100_000)
    sway_m: float = Field(default=0.0, ge=0, le=10)
    electronics: int | None = Field(default=None, ge=0)

    @property
    def scattering(self) -> Scattering | None:
        return None

    def echoes(self, pedestal_m: float) -> list[Echo]:
        """The target alone. It stands on the pedestal unless it has a range of its own."""
        scattering = self.scattering
        return [Echo(scattering, self.range_m or pedestal_m, self.sway_m)] if scattering else []

    def whole(self, pedestal_m: float, max_range_m: float) -> list[Echo | Ground]:
        """All that the radar sees."""
        return [*surroundings(pedestal_m, max_range_m), *self.echoes(pedestal_m)]


class Sphere(Scene):
    diameter_m: float = Field(ge=0.0005, le=MAX_SIZE_M)

    @property
    def scattering(self) -> Scattering:
        return partial(targets.sphere, diameter_m=self.diameter_m)


class Trihedral(Scene):
    edge_m: float = Field(ge=0.0005, le=MAX_SIZE_M)

    @property
    def scattering(self) -> Scattering:
        return partial(targets.trihedral, edge_m=self.edge_m)


class Plate(Scene):
    length_m: float = Field(ge=0.0005, le=MAX_SIZE_M)
    width_m: float = Field(ge=0.0005, le=MAX_SIZE_M)

    @property
    def scattering(self) -> Scattering:
        return partial(targets.plate, length_m=self.length_m, width_m=self.width_m)


class Cylinder(Scene):
    diameter_m: float = Field(ge=0.0005, le=MAX_SIZE_M)
    length_m: float = Field(ge=0.0005, le=MAX_SIZE_M)
    tilt_deg: float = Field(ge=-180, le=180)

    @property
    def scattering(self) -> Scattering:
        return lambda hz: targets.cylinder(hz, self.diameter_m, self.length_m, self.tilt_deg)


class Dihedral(Scene):
    length_m: float = Field(ge=0.0005, le=MAX_SIZE_M)
    width_m: float = Field(ge=0.0005, le=MAX_SIZE_M)
    tilt_deg: float = Field(ge=-180, le=180)

    @property
    def scattering(self) -> Scattering:
        return lambda hz: targets.dihedral(hz, self.length_m, self.width_m, self.tilt_deg)


class Depolarizer(Scene):
    """Reciprocal and mostly cross-polarized, like a crumpled wire mesh."""

    @property
    def scattering(self) -> Scattering:
        return flat(-10.0, [[0.3 + 0.1j, 1j], [1j, -0.2 + 0.25j]])


class Sky(Scene):
    def whole(self, pedestal_m: float, max_range_m: float) -> list[Echo | Ground]:
        return [antenna_reflection(pedestal_m)]


class Terrain(Scene):
    height_m: float = Field(ge=0.1, le=100_000)
    incidence_deg: float = Field(ge=0, le=85)
    vv_db: float = Field(default=-10.0, ge=-100, le=40)
    hh_db: float = Field(default=-12.0, ge=-100, le=40)
    vh_db: float = Field(default=-22.0, ge=-100, le=40)
    correlation: float = Field(default=0.7, ge=-1, le=1)
    look_correlation: float = Field(default=0.0, ge=0, le=1)
    switch_correlation: float = Field(default=1.0, ge=0, le=1)
    roll_deg: float = Field(default=0.0, ge=-180, le=180)
    slope_deg: float = Field(default=0.0, ge=0, le=60)
    uphill_deg: float = Field(default=0.0, ge=-360, le=360)

    @model_validator(mode="after")
    def _is_in_view(self) -> Self:
        self.ground()
        return self

    def ground(self) -> Ground:
        return Ground(**self.model_dump(exclude=set(Scene.model_fields)))

    def whole(self, pedestal_m: float, max_range_m: float) -> list[Echo | Ground]:
        return [antenna_reflection(pedestal_m), self.ground()]


class FieldSite(Sky):
    """Follows the mount. It has a sphere on a mast if `diameter_m` is given."""

    height_m: float = Field(ge=0.1, le=100_000)
    diameter_m: float | None = Field(default=None, ge=0.0005, le=MAX_SIZE_M)
    sphere_azimuth_deg: float = Field(default=0.0, ge=-720, le=720)
    sphere_incidence_deg: float = Field(default=90.0, ge=0, le=180)

    @property
    def scattering(self) -> Scattering | None:
        return partial(targets.sphere, diameter_m=self.diameter_m) if self.diameter_m else None


SCENES: dict[str, type[Scene]] = {
    "empty": Scene,
    "sphere": Sphere,
    "trihedral": Trihedral,
    "plate": Plate,
    "cylinder": Cylinder,
    "dihedral": Dihedral,
    "depolarizer": Depolarizer,
    "sky": Sky,
    "terrain": Terrain,
    "site": FieldSite,
}


def scene(name: str, /, **arguments: Any) -> Scene:
    if name not in SCENES:
        raise Refused(f"there is no scene {name[:40]!r}", f"Choose from {', '.join(SCENES)}.")
    return parse(SCENES[name], arguments)


def surroundings(pedestal_m: float, max_range_m: float) -> list[Echo]:
    """The antenna's own reflection, the pedestal, and a wall short of the unambiguous range."""
    wall_m = pedestal_m + min(0.8 * pedestal_m, max(1.0, (max_range_m - pedestal_m) / 2))
    return [
        antenna_reflection(pedestal_m),
        Echo(flat(-40.0, [[1, 0.3j], [0.3j, 0.7]]), pedestal_m + 0.1),
        Echo(flat(5.0, [[1, 0.05], [0.05, 0.9j]]), wall_m),
    ]


def antenna_reflection(pedestal_m: float) -> Echo:
    antenna_m = min(0.3, pedestal_m / 10)
    antenna_dbsm = 40 * np.log10(antenna_m / pedestal_m)  # as strong as 1 m² on the pedestal
    return Echo(flat(antenna_dbsm, [[1, 0.1j], [0.1j, -0.6 + 0.5j]]), antenna_m, inside=True)


def flat(rcs_dbsm: float, shape: list[list[complex]]) -> Scattering:
    """The same matrix at every frequency: an element of 1 in `shape` has this cross section."""
    matrix = amplitude_m(rcs_dbsm) * np.array(shape, complex)
    return lambda frequency_hz: np.broadcast_to(matrix, (len(frequency_hz), 2, 2))
