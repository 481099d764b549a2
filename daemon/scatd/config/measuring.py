"""The sections that say what is measured, and how captures are made."""

import unicodedata
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from scatd.config.section import Section

MAX_SWEEPS = 10_000_000
MAX_INCIDENCE_DEG = 85
MAX_LOOKS = 100_000
LABELS = ("site", "plot", "note")


def _one_line(text: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        raise ValueError("must be one line of plain text")
    return unicodedata.normalize("NFC", text.strip())


Line = Annotated[str, AfterValidator(_one_line)]


class Measurement(Section):
    """What to measure at first. `scatd set` changes these, and the change survives a restart."""

    mode: Literal["point", "terrain", "idle"] = Field(
        default="point",
        description="What is measured: a target's scattering matrix, the ground's backscatter, "
        "or nothing. Captures, scans and the profile still work when idle.",
    )
    range_m: float = Field(
        default=10.0,
        gt=0,
        le=100_000,
        description="Point: the gate's centre, and the reference for amplitude and phase.",
    )
    gate_m: float = Field(
        default=2.0, gt=0, le=100_000, description="Point: the gate's full width."
    )
    sweeps: int = Field(
        default=64, ge=1, le=MAX_SWEEPS, description="Sweeps averaged coherently into one look."
    )
    height_m: float | None = Field(
        default=None,
        ge=0.1,
        le=100_000,
        examples=[10.0],
        description="Terrain: the antenna's height above the ground.",
    )
    incidence_deg: float | None = Field(
        default=None,
        ge=0,
        le=MAX_INCIDENCE_DEG,
        examples=[40.0],
        description="Terrain: a fixed mount's angle from straight down, on a level truck.",
    )
    azimuth_deg: float = Field(
        default=0.0,
        ge=-360,
        le=360,
        description="Terrain: a fixed mount's azimuth, clockwise from the truck's nose.",
    )
    roll_deg: float = Field(
        default=0.0,
        ge=-90,
        le=90,
        description="Terrain: the antenna's turn about its beam, clockwise from behind. "
        "What an inclinometer shows is added.",
    )
    slope_deg: float = Field(
        default=0.0,
        ge=0,
        le=60,
        description="Terrain: the ground's slope. Height and incidence stay measured from the "
        "vertical. A scan must then keep to one azimuth.",
    )
    uphill_deg: float = Field(
        default=0.0,
        ge=-360,
        le=360,
        description="Terrain: the way that the slope rises, clockwise from the way the beam looks.",
    )
    distance_m: float = Field(
        default=0.0,
        ge=0,
        le=100_000,
        description="Terrain: if not 0, a record for each such distance driven, in place of looks.",
    )
    looks: int = Field(
        default=100, ge=1, le=MAX_LOOKS, description="Terrain: looks averaged into one record."
    )
    above_m: float = Field(
        default=0.0, ge=0, le=100, description="Terrain: the height of a canopy to take in."
    )
    below_m: float = Field(
        default=0.0,
        ge=0,
        le=100,
        description="Terrain: the apparent depth of snow, ice or soil to take in.",
    )
    subbands: int = Field(
        default=1,
        ge=1,
        le=8,
        description="Terrain: with 2 or more, also measure in that many equal parts of the band.",
    )
    site: Line = Field(default="", max_length=60, description="A label for each record: the site.")
    plot: Line = Field(default="", max_length=60, description="A label for each record: the plot.")
    note: Line = Field(
        default="", max_length=200, description="A label for each record: anything else."
    )

    @property
    def labels(self) -> dict[str, str] | None:
        labels = {name: getattr(self, name) for name in LABELS}
        return labels if any(labels.values()) else None


class Calibration(Section):
    """How captures are made."""

    technique: Literal["auto", "stct", "iact"] = Field(
        default="auto",
        description="The single-target technique (stct), the isolated-antenna technique (iact), "
        "or auto: stct when the cross-talk stands clear of the noise.",
    )
    sweeps: int | None = Field(
        default=None,
        ge=1,
        le=MAX_SWEEPS,
        examples=[1024],
        description="Sweeps averaged in a capture. Unset, it is 8 looks and at least 256 sweeps, "
        "or what a slow radar gives in half a minute.",
    )
    drift_range_m: float | None = Field(
        default=None,
        ge=-100_000,
        le=100_000,
        examples=[0.3],
        description="The true range of a steady echo in all four channels, such as the antenna's "
        "own reflection. It stands in for a calibration loop, and corrects each channel's drift.",
    )
    max_drift_db: float = Field(
        default=0.8,
        ge=0.1,
        le=20,
        description="Records are flagged once the antenna's reflection has changed by this much.",
    )
    max_drift_deg: float = Field(
        default=8.0,
        ge=1,
        le=180,
        description="The same for its phase in one channel against another.",
    )
    max_crosstalk_db: float = Field(
        default=-17.0,
        ge=-60,
        le=-12,
        description="The most cross-talk that the antenna can have. A reference target that shows "
        "more may be the wrong target, and is flagged.",
    )
