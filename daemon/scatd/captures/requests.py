"""What a capture may ask for."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from scatd.calibration.targets import Target
from scatd.config import parse
from scatd_protocol.errors import Refused

Size = Annotated[float, Field(ge=0.0005, le=5)]
SIZES = {
    "sphere": ("diameter_m",),
    "trihedral": ("edge_m",),
    "plate": ("length_m", "width_m"),
    "dihedral": ("length_m", "width_m", "tilt_deg"),
    "cylinder": ("diameter_m", "length_m", "tilt_deg"),
}


class CaptureRequest(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    target: str
    sweeps: int | None = Field(None, ge=1, le=10**8)


class BackgroundRequest(CaptureRequest):
    sky: bool = False


class TargetRequest(CaptureRequest):
    range_m: float | None = Field(None, gt=0)

    @property
    def known(self) -> Target:
        """Of any but a depolarizer, which has no theory."""
        shape = getattr(self, "shape", "cylinder" if self.target == "sign" else self.target)
        return Target(shape, {key: getattr(self, key) for key in SIZES[shape]})


class ReferenceRequest(TargetRequest):
    technique: Literal["auto", "stct", "iact"] | None = None
    afresh: bool = False
    accept_gain_change: bool = False


class SphereRequest(ReferenceRequest):
    diameter_m: Size


class TrihedralRequest(ReferenceRequest):
    edge_m: Size


class PlateRequest(ReferenceRequest):
    length_m: Size
    width_m: Size


class SignRequest(TargetRequest):
    tilt_deg: float = Field(ge=-180, le=180)
    diameter_m: Size
    length_m: Size
    afresh: bool = False


class DepolarizerRequest(TargetRequest):
    pass


class KnownRequest(TargetRequest):
    shape: Literal["sphere", "trihedral", "plate", "dihedral", "cylinder"]
    diameter_m: Size | None = None
    edge_m: Size | None = None
    length_m: Size | None = None
    width_m: Size | None = None
    tilt_deg: float | None = Field(None, ge=-180, le=180)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        given = self.model_dump(include=set().union(*SIZES.values()), exclude_none=True)
        if set(given) != set(SIZES[self.shape]):
            raise ValueError(f"a {self.shape} takes {', '.join(SIZES[self.shape])}")
        return self


class VerifyRequest(KnownRequest):
    limit_db: float = Field(0.4, gt=0)
    limit_deg: float = Field(5.0, gt=0)
    limit_isolation_db: float = Field(40.0, gt=0)


class OffsetRequest(KnownRequest):
    range_m: float = Field(gt=0)


class ClutterRequest(BaseModel):
    model_config = CaptureRequest.model_config
    target: str
    looks: int = Field(2000, ge=50, le=100_000)


_REQUESTS: dict[str, type[CaptureRequest | ClutterRequest]] = {
    "background": BackgroundRequest,
    "sphere": SphereRequest,
    "trihedral": TrihedralRequest,
    "plate": PlateRequest,
    "sign": SignRequest,
    "depolarizer": DepolarizerRequest,
    "known": KnownRequest,
    "verify": VerifyRequest,
    "offset": OffsetRequest,
    "clutter": ClutterRequest,
}


def parse_request(arguments: dict[str, Any]) -> CaptureRequest | ClutterRequest:
    kind = _REQUESTS.get(str(arguments.get("target")))
    if kind is None:
        raise Refused("that is no target to capture", f"Choose from {', '.join(_REQUESTS)}.")
    return parse(kind, arguments)
