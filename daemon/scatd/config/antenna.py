"""The section that describes the antenna."""

from typing import Self

from pydantic import Field, model_validator

from scatd.config.section import LocalPath, Section


class Antenna(Section):
    """The beam, which terrain mode needs: give its width, both widths, or a pattern."""

    beamwidth_deg: float | None = Field(
        default=None,
        ge=0.2,
        le=60,
        examples=[8.0],
        description="The one-way half-power width of a Gaussian beam.",
    )
    e_plane_deg: float | None = Field(
        default=None, ge=0.2, le=60, examples=[7.0], description="That width in the E plane."
    )
    h_plane_deg: float | None = Field(
        default=None, ge=0.2, le=60, examples=[9.0], description="That width in the H plane."
    )
    pattern: LocalPath | None = Field(
        default=None,
        examples=["pattern.csv"],
        description="A CSV file of the measured one-way pattern, which overrules the widths.",
    )
    diameter_m: float | None = Field(
        default=None,
        gt=0,
        le=30,
        examples=[0.3],
        description="The aperture. With it, echoes from the near field are flagged.",
    )

    @model_validator(mode="after")
    def _both_planes(self) -> Self:
        if self.beamwidth_deg is None and (self.e_plane_deg is None) != (self.h_plane_deg is None):
            raise ValueError("give both e_plane_deg and h_plane_deg")
        return self
