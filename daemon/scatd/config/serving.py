"""The sections that say where results go and commands come from."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from scatd.config import endpoints
from scatd.config.section import Endpoint, LocalPath, Section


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
        description="Allow an endpoint beyond loopback. Unless [keys] are in use, "
        "anyone who can reach it can change settings and calibration.",
    )

    @model_validator(mode="after")
    def _local_unless_allowed(self) -> Self:
        if not (self.allow_remote or endpoints.is_local(self.endpoint)):
            raise ValueError(
                f"endpoint {self.endpoint} is not on loopback, and anyone who can reach it could "
                "change the calibration. Use 127.0.0.1 and log in with ssh, or set up "
                "`scatd keys` and then allow_remote = true"
            )
        return self


class Storage(Section):
    """What survives a restart."""

    directory: LocalPath = Field(
        default=Path("state"),
        description="Holds calibrations, settings and the archive; created if absent. "
        "A relative path starts at the configuration file's folder.",
    )


class Archive(Section):
    """The science records kept on this computer."""

    enabled: bool = Field(default=True, description="Keep matrix, terrain and scan records.")
    max_mb: int = Field(default=8000, ge=1, description="The most that the archive may take up.")
    when_full: Literal["stop", "delete_oldest"] = Field(
        default="stop", description="At max_mb: archive no more, or delete the oldest records."
    )
    commit_s: float = Field(
        default=5.0,
        ge=0.05,
        le=600,
        description="Records are written this often. A power cut loses those still waiting.",
    )


class Health(Section):
    """When health turns to a warning."""

    max_calibration_age_h: float = Field(
        default=24.0, gt=0, description="The age of the last sphere capture."
    )
    min_free_mb: int = Field(default=500, ge=16, description="The free space on the disk.")


class Keys(Section):
    """Encryption, and who is admitted."""

    directory: LocalPath | None = Field(
        default=None,
        examples=["keys"],
        description="The folder of `scatd keys`. Setting it turns on CURVE for records and "
        "commands, and only admitted keys get through.",
    )
