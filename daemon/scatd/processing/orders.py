"""What a capture may ask for."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from scatd.config import parse
from scatd_protocol.errors import Refused

Size = Annotated[float, Field(ge=0.0005, le=5)]


class Order(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    target: str
    sweeps: int | None = Field(None, ge=16, le=10**8)


class BackgroundOrder(Order):
    pass


class TargetOrder(Order):
    range_m: float | None = Field(None, gt=0)


class ReferenceOrder(TargetOrder):
    technique: Literal["auto", "stct", "iact"] | None = None
    afresh: bool = False
    accept_gain_change: bool = False


class SphereOrder(ReferenceOrder):
    diameter_m: Size


class TrihedralOrder(ReferenceOrder):
    edge_m: Size


class SignOrder(TargetOrder):
    tilt_deg: float = Field(ge=-180, le=180)
    diameter_m: Size
    length_m: Size
    afresh: bool = False


class DepolarizerOrder(TargetOrder):
    pass


_ORDERS: dict[str, type[Order]] = {
    "background": BackgroundOrder,
    "sphere": SphereOrder,
    "trihedral": TrihedralOrder,
    "sign": SignOrder,
    "depolarizer": DepolarizerOrder,
}


def parse_order(arguments: dict[str, Any]) -> Order:
    kind = _ORDERS.get(str(arguments.get("target")))
    if kind is None:
        raise Refused("that is no target to capture", f"Choose from {', '.join(_ORDERS)}.")
    return parse(kind, arguments)
