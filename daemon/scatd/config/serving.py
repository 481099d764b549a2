"""The sections that say where results go and commands come from."""

from pathlib import Path
from typing import Self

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

    directory: LocalPath = Field(
        default=Path("state"),
        description="Holds calibrations, background and settings; created if absent. "
        "A relative path starts at the configuration file's folder.",
    )
