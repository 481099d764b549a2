"""The section that describes the antenna."""

from typing import Literal, Self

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
        description="A file of the one-way pattern, which overrules the widths.",
    )
    aperture: Literal["round", "square"] = Field(
        default="round",
        description="The shape behind a pattern's two cuts. Unequal cuts give a round antenna "
        "cross-polar lobes, and a square one none.",
    )
    beamwidth_at_hz: float | None = Field(
        default=None,
        ge=1e6,
        le=1e12,
        examples=[9.5e9],
        description="Where the widths hold, or a pattern that names no frequency. The beam then "
        "scales with the wavelength. Unset, it is the same at every frequency.",
    )
    diameter_m: float | None = Field(
        default=None,
        gt=0,
        le=30,
        examples=[0.3],
        description="The aperture. With it, echoes from the near field are corrected if a round "
        "antenna's pattern has phase, and else flagged.",
    )
    separation_m: float = Field(
        default=0.0,
        ge=0,
        le=30,
        description="Between two like antennas, parallel and side by side. The right one, seen "
        "from behind, receives.",
    )
    polarization_correction: bool = Field(
        default=True,
        description="Terrain: undo the mixing of v and h across the beam. If false, each channel "
        "is only divided by its illumination, and vh reads high.",
    )
    crosspol_db: float | None = Field(
        default=None,
        ge=-80,
        le=0,
        examples=[-30.0],
        description="The vh/vv that cross-polar lobes unknown to the pattern may add. Unset, it is "
        "-15 for widths or cuts, -40 for cuts with phase, and -35 for a scan.",
    )
    height_tolerance_m: float = Field(
        default=0.05, ge=0, le=100, description="For the systematic error: that of the height."
    )
    incidence_tolerance_deg: float = Field(
        default=0.5, ge=0, le=10, description="For the systematic error: that of the incidence."
    )
    beamwidth_tolerance: float = Field(
        default=0.03,
        ge=0,
        le=0.5,
        description="For the systematic error: that of the beam's width, as a share of it.",
    )

    @model_validator(mode="after")
    def _both_planes(self) -> Self:
        if self.beamwidth_deg is None and (self.e_plane_deg is None) != (self.h_plane_deg is None):
            raise ValueError("give both e_plane_deg and h_plane_deg")
        return self
