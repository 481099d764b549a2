"""A scan plan, as the user writes it in TOML."""

from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from scatd.config import Measurement, parse
from scatd.config.measuring import MAX_INCIDENCE_DEG, MAX_LOOKS, MAX_SWEEPS
from scatd.config.section import Section
from scatd_protocol.errors import Refused

Azimuth = Annotated[float, Field(ge=-360, le=360)]


class Schedule(Section):
    every_s: float = Field(ge=1, le=1e8)
    start: AwareDatetime | None = None
    end: AwareDatetime | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must come after start")
        return self

    def slot(self, now_s: float) -> int | None:
        """Which period this time falls in; None outside the schedule."""
        count = (now_s - self._start_s) // self.every_s
        return None if count < 0 or self.has_ended(now_s) else int(count)

    def next_s(self, now_s: float) -> float | None:
        count = max((now_s - self._start_s) // self.every_s + 1, 0)
        next_s = self._start_s + count * self.every_s
        return None if self.has_ended(next_s) else next_s

    def has_ended(self, now_s: float) -> bool:
        return self.end is not None and now_s >= self.end.timestamp()

    @property
    def _start_s(self) -> float:
        return self.start.timestamp() if self.start else 0.0


class Refresh(Section):
    """A sphere on a mast, and a clear patch of sky."""

    diameter_m: float = Field(ge=0.0005, le=5)
    range_m: float = Field(gt=0, le=100_000)
    gate_m: float = Field(default=2.0, gt=0, le=100_000)
    sphere_azimuth_deg: Azimuth
    sphere_incidence_deg: float = Field(ge=10, le=170)
    sky_azimuth_deg: Azimuth
    sky_incidence_deg: float = Field(gt=90, le=180)
    every_s: float = Field(default=6 * 3600, ge=1)
    when_stale: bool = True
    retry_s: float = Field(default=600, ge=1)


class Plan(Section):
    version: Literal[1] = 1
    name: str = Field(default="scan", pattern=r"^[^\x00-\x1f\x7f]{1,60}$")
    height_m: float = Field(ge=0.1, le=100_000)
    incidences_deg: list[Annotated[float, Field(ge=0, le=MAX_INCIDENCE_DEG)]] = Field(
        min_length=1, max_length=200
    )
    azimuths_deg: list[Azimuth] = Field(min_length=1, max_length=720)
    looks: int = Field(default=1, ge=1, le=MAX_LOOKS)  # at each position
    sweeps: int = Field(default=1, ge=1, le=MAX_SWEEPS)
    above_m: float = Field(default=0.0, ge=0, le=100)
    below_m: float = Field(default=0.0, ge=0, le=100)
    subbands: int = Field(default=1, ge=1, le=8)
    idle: bool = False  # set the mode to idle, so that only its scans are recorded
    schedule: Schedule | None = None
    calibration: Refresh | None = None

    @model_validator(mode="after")
    def _fits_one_record(self) -> Self:
        if self.looks * len(self.azimuths_deg) > MAX_LOOKS:
            raise ValueError(f"looks times the number of azimuths may be {MAX_LOOKS} at most")
        return self

    def measurement(self, incidence_deg: float) -> Measurement:
        """One record, pooled over the azimuths."""
        shared = self.model_dump(include={"height_m", "sweeps", "above_m", "below_m", "subbands"})
        looks = self.looks * len(self.azimuths_deg)
        own = {"mode": "terrain", "incidence_deg": incidence_deg, "looks": looks}
        return parse(Measurement, shared | own)

    def require_one_slope(self, measurement: Measurement) -> None:
        if measurement.slope_deg and len(set(self.azimuths_deg)) > 1:
            raise Refused(
                "a slope is stated, so each azimuth of a record would have another incidence",
                "Scan one azimuth, or `scatd set --slope-deg 0`.",
            )

    def rows(self) -> list[tuple[float, list[float]]]:
        """Each incidence with its azimuths, every other one backwards to spare the mount."""
        return [
            (incidence_deg, self.azimuths_deg[:: -1 if index % 2 else 1])
            for index, incidence_deg in enumerate(self.incidences_deg)
        ]
