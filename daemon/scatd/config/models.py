"""Every configuration key, declared once.

These declarations feed validation, `scatd init`, the flags of `scatd set` and the manual. After
changing one, run `python -m scatd.config docs/configuration.md`.
"""

import re
from itertools import combinations
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from scatd.config import endpoints

Endpoint = Annotated[str, AfterValidator(endpoints.checked)]

MAX_SWEEPS = 10_000_000
LOWEST_FREQUENCY_HZ = 1e6
NARROWEST_BAND_HZ = 1e3


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_switch_for_a_number(cls, value: object, info: ValidationInfo) -> object:
        # Python would take true for 1.
        if (
            isinstance(value, bool)
            and cls.model_fields[info.field_name or ""].annotation is not bool
        ):
            raise ValueError("is not a true-or-false setting")
        return value


class Digitizer(Section):
    """Where the IQ samples come from."""

    endpoint: Annotated[Endpoint, AfterValidator(endpoints.connectable)] = Field(
        default="tcp://127.0.0.1:5550",
        description="The digitizer binds this address, and scatd connects to it.",
    )
    socket: Literal["sub", "pull"] = Field(
        default="sub",
        description="With sub, sweeps are lost if scatd falls behind; pull slows the sender.",
    )
    format: Literal["scatd", "gnuradio"] = Field(
        default="scatd", description="scatd's own frames, or the stream of a gr-zeromq sink."
    )
    datatype: str = Field(
        default="cf32_le",
        description="GNU Radio only: the samples' SigMF type, such as cf32_le, ci16_le or ri16_le.",
    )
    pass_tags: bool = Field(
        default=True,
        description="GNU Radio only: the sink's Pass Tags. Without tags, loss cannot be seen.",
    )
    key: str = Field(default="", description="GNU Radio only: the PUB sink's filter key.")
    vlen: int = Field(
        default=1, ge=1, le=1 << 24, description="GNU Radio only: the sink's vector length."
    )
    sample_rate_hz: float | None = Field(
        default=None,
        gt=0,
        examples=[1e6],
        description="GNU Radio only: samples a second, all channels together, "
        "for a stream with no rx_rate tag.",
    )
    full_scale: float | None = Field(
        default=None,
        gt=0,
        examples=[2047],
        description="The sample value at which the ADC clips. Unset, it is the integer type's "
        "limit, and floats count as clipped only when their peak sits at 1.0.",
    )
    max_frame_mb: int = Field(
        default=32, ge=1, le=1024, description="The largest message accepted, in megabytes."
    )

    @field_validator("datatype")
    @classmethod
    def _known_datatype(cls, name: str) -> str:
        from scatd_protocol.frames import DATATYPES

        if name not in DATATYPES:
            raise ValueError(f"must be one of {', '.join(DATATYPES)}")
        return name


class Radar(Section):
    """What the radar sends. A calibration holds only for the settings it was made with."""

    waveform: Literal["stepped", "fmcw"] = Field(
        default="stepped", description="Stepped frequency, or the dechirped beat of an FMCW radar."
    )
    start_hz: float = Field(examples=[9e9], description="The frequency of a sweep's first sample.")
    stop_hz: float = Field(examples=[10e9], description="The frequency of a sweep's last sample.")
    samples: int = Field(
        ge=32, le=16384, examples=[401], description="Samples in one channel of one sweep."
    )
    range_offset_m: float = Field(
        default=0.0,
        ge=-100_000,
        le=100_000,
        description="The delay in the cables, as apparent range minus true range.",
    )
    sweep_s: float | None = Field(
        default=None,
        gt=0,
        examples=[1e-3],
        description="FMCW only: the time from the first sample to the last. "
        "Setting it corrects the residual video phase.",
    )

    @field_validator("start_hz", "stop_hz")
    @classmethod
    def _in_hertz(cls, frequency_hz: float) -> float:
        if LOWEST_FREQUENCY_HZ <= frequency_hz <= 1e12:
            return frequency_hz
        reason = "must be in hertz, from 1e6 to 1e12"
        if 0 < frequency_hz < LOWEST_FREQUENCY_HZ:
            unit, power = ("GHz", 9) if frequency_hz < 300 else ("MHz", 6)
            reason += f"; for {frequency_hz:g} {unit} write {frequency_hz:g}e{power}"
        raise ValueError(reason)

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if self.stop_hz - self.start_hz < NARROWEST_BAND_HZ:
            raise ValueError(
                f"stop_hz ({self.stop_hz / 1e9:g} GHz) must be above "
                f"start_hz ({self.start_hz / 1e9:g} GHz), by 1 kHz or more"
            )
        return self


class Measurement(Section):
    """What to measure at first. `scatd set` changes these, and the change survives a restart."""

    mode: Literal["point"] = Field(
        default="point", description="What is measured: point gives a target's scattering matrix."
    )
    range_m: float = Field(
        default=10.0,
        gt=0,
        le=100_000,
        description="The gate's centre, and the reference for amplitude and phase.",
    )
    gate_m: float = Field(default=2.0, gt=0, le=100_000, description="The gate's full width.")
    sweeps: int = Field(
        default=64, ge=1, le=MAX_SWEEPS, description="Sweeps averaged coherently into one look."
    )


class Calibration(Section):
    """How captures are made."""

    technique: Literal["auto", "stct", "iact"] = Field(
        default="auto",
        description="The single-target technique (stct), the isolated-antenna technique (iact), "
        "or auto: stct when the cross-talk stands clear of the noise.",
    )
    sweeps: int | None = Field(
        default=None,
        ge=16,
        le=MAX_SWEEPS,
        examples=[1024],
        description="Sweeps averaged in a capture. Unset, it is 8 looks and at least 256 sweeps.",
    )


class Publish(Section):
    """Where the records go."""

    endpoint: Endpoint = Field(
        default="tcp://127.0.0.1:5551",
        description="scatd binds this address. With tcp://*:5551 other computers can subscribe.",
    )
    frequencies: int = Field(
        default=101,
        ge=21,
        le=1001,
        description="Frequencies in a matrix record, spread over the central 92 % of the band.",
    )


class Control(Section):
    """Where commands come in."""

    endpoint: Endpoint = Field(
        default="tcp://127.0.0.1:5552",
        description="scatd binds this address, and its commands connect to it.",
    )
    allow_remote: bool = Field(
        default=False,
        description="Allow an endpoint beyond loopback. There is no login: "
        "anyone who can reach it can change settings and calibration.",
    )

    @model_validator(mode="after")
    def _local_unless_allowed(self) -> Self:
        if not (self.allow_remote or endpoints.is_local(self.endpoint)):
            raise ValueError(
                f"endpoint {self.endpoint} is not on loopback, and anyone who can reach it could "
                "change the calibration. Use 127.0.0.1 and log in with ssh, or, on a network you "
                "trust, set allow_remote = true"
            )
        return self


class Storage(Section):
    """What survives a restart."""

    directory: Path = Field(
        default=Path("state"),
        description="Holds calibrations, background and settings; created if absent. "
        "A relative path starts at the configuration file's folder.",
    )

    @field_validator("directory", mode="before")
    @classmethod
    def _usable_path(cls, path: object) -> object:
        if path == "":
            raise ValueError("must name a folder")
        # In double quotes, TOML has already turned the \n of "data\new" into a line feed.
        if isinstance(path, str) and re.search(r"^[A-Za-z]:[/\\]|[\\\x00-\x1f]", path):
            raise ValueError(
                "looks like a Windows path; name a folder on this computer, with forward slashes"
            )
        return path


class Config(Section):
    digitizer: Digitizer = Field(default_factory=Digitizer)
    radar: Radar
    measurement: Measurement = Field(default_factory=Measurement)
    calibration: Calibration = Field(default_factory=Calibration)
    publish: Publish = Field(default_factory=Publish)
    control: Control = Field(default_factory=Control)
    storage: Storage = Field(default_factory=Storage)

    @model_validator(mode="after")
    def _endpoints_differ(self) -> Self:
        used = {
            "digitizer": self.digitizer.endpoint,
            "publish": endpoints.connectable(self.publish.endpoint),
            "control": endpoints.connectable(self.control.endpoint),
        }
        for one, other in combinations(used, 2):
            if used[one] == used[other]:
                raise ValueError(
                    f"[{one}] and [{other}] both have the endpoint {used[one]}; "
                    "give each its own port"
                )
        return self
