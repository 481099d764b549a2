"""The sections that describe the truck's devices. Each is optional."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scatd.config.section import LocalPath, Section


def _host_and_port(address: str) -> str:
    found = re.fullmatch(r"[\w.-]+:(\d{1,5})", address, re.ASCII)
    if not (found and 0 < int(found[1]) < 65536):
        raise ValueError("must be a host and a port, such as 127.0.0.1:4533")
    return address


Address = Annotated[str, AfterValidator(_host_and_port)]
Angle = Annotated[float, Field(ge=-720, le=720)]
Sign = Literal[1, -1]


class Sensor(Section):
    port: LocalPath | None = Field(
        default=None,
        examples=["/dev/serial/by-id/usb-..."],
        description="The serial port on which it sends NMEA 0183.",
    )
    baud: int = Field(default=9600, ge=300, le=4_000_000, description="That port's speed.")
    gpsd: Address | None = Field(
        default=None, examples=["127.0.0.1:2947"], description="gpsd, which overrules port."
    )
    max_age_s: float = Field(
        default=3.0, gt=0, le=60, description="An older reading is not attached to a record."
    )


class Gnss(Sensor):
    """Position, heading and time."""

    heading_offset_deg: Angle = Field(
        default=0.0, description="Added to the receiver's heading to give that of the truck's nose."
    )


class Inclinometer(Sensor):
    """The truck's tilt. It may share the port of [gnss]."""

    pitch_sign: Sign = Field(default=1, description="Makes the pitch positive with the nose up.")
    roll_sign: Sign = Field(default=1, description="Makes the roll positive with the right down.")
    pitch_offset_deg: Angle = Field(default=0.0, description="Added after the sign.")
    roll_offset_deg: Angle = Field(default=0.0, description="Added after the sign.")
    max_tilt_deg: float = Field(
        default=30.0,
        gt=0,
        le=180,
        description="A greater pitch or roll is taken for a fault of the sensor, and is not used.",
    )


class Positioner(Section):
    """The mount. Without rotctld it is fixed, and `scatd set` gives its angles."""

    rotctld: Address | None = Field(
        default=None, examples=["127.0.0.1:4533"], description="Where Hamlib's rotctld listens."
    )
    azimuth_sign: Sign = Field(default=1, description="1 if the mount's azimuth runs clockwise.")
    azimuth_offset_deg: Angle = Field(
        default=0.0,
        description="The beam's azimuth from the truck's nose, at a mount azimuth of 0.",
    )
    elevation_sign: Sign = Field(default=1, description="1 if more elevation raises the beam.")
    elevation_offset_deg: Angle = Field(
        default=0.0, description="The incidence on a level truck, at a mount elevation of 0."
    )
    min_azimuth_deg: Angle = Field(default=-180.0, description="A travel limit, in mount angles.")
    max_azimuth_deg: Angle = Field(default=180.0, description="A travel limit, in mount angles.")
    min_elevation_deg: Angle = Field(default=0.0, description="A travel limit, in mount angles.")
    max_elevation_deg: Angle = Field(default=90.0, description="A travel limit, in mount angles.")
    keep_out: list[tuple[Angle, Angle, Angle, Angle]] | None = Field(
        default=None,
        max_length=16,
        examples=[[[-20, 20, 0, 35]]],
        description="Sectors that the mount never enters or crosses, in mount angles: "
        "each is [azimuth from, to, elevation from, to].",
    )
    tolerance_deg: float = Field(
        default=0.5, ge=0.02, le=5, description="How near its goal the mount must come to rest."
    )
    speed_deg_s: float = Field(
        default=6.0, ge=0.05, le=1000, description="Its speed, for durations and time limits."
    )
    settle_s: float = Field(
        default=1.0, ge=0, le=600, description="The wait after arrival, for the boom to be still."
    )

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        travel = (self.min_azimuth_deg, self.max_azimuth_deg)
        for box in (
            (*travel, self.min_elevation_deg, self.max_elevation_deg),
            *(self.keep_out or ()),
        ):
            if box[0] > box[1] or box[2] > box[3]:
                raise ValueError(f"each range must go from low to high, unlike {list(box)}")
        return self
