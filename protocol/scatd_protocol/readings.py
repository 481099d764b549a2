"""A health reading, and how several add up to one state."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Literal

State = Literal["ok", "warning", "fault"]
_WORSENING: tuple[State, ...] = ("ok", "warning", "fault")


@dataclass(frozen=True)
class Reading:
    """A warning means that results may suffer; a fault, that they are being lost or are wrong."""

    name: str
    value: float | str | bool | None
    unit: str = ""
    status: State = "ok"
    advice: str = ""  # what is wrong and what to do, unless all is well


def overall(readings: Iterable[Reading]) -> State:
    return max((each.status for each in readings), key=_WORSENING.index, default="ok")


def as_fields(readings: list[Reading]) -> dict[str, Any]:
    by_name = {fields.pop("name"): fields for fields in map(asdict, readings)}
    return {"state": overall(readings), "readings": by_name}


def headline(readings: list[Reading]) -> str:
    """One line for `systemctl status`, with the worst first."""
    ordered = sorted(readings, key=lambda each: -_WORSENING.index(each.status))
    return f"{overall(readings)}: " + ", ".join(map(_brief, ordered))


def _brief(reading: Reading) -> str:
    value = reading.value
    if isinstance(value, float):
        value = f"{value:z.{0 if abs(value) >= 100 else 1}f}"
    words = (
        reading.name,
        "unknown" if value is None else f"{value} {reading.unit}".strip(),
        "" if reading.status == "ok" else reading.status.upper(),
    )
    return " ".join(filter(None, words))
