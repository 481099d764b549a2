"""A status record's health, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

Fields = Mapping[str, Any]


def troubles(status: Fields) -> dict[str, Fields]:
    """The readings that are not ok, faults first."""
    readings = (status.get("health") or {}).get("readings", {})
    ordered = sorted(readings.items(), key=lambda item: item[1]["status"] != "fault")
    return {name: reading for name, reading in ordered if reading["status"] != "ok"}


def brief(name: str, reading: Fields) -> str:
    value = reading["value"]
    if value is None:
        return name
    if isinstance(value, float):
        value = f"{value:z.{0 if abs(value) >= 100 else 1}f}"
    return f"{name} {value} {reading['unit']}".strip()


def further_advice(status: Fields) -> Iterator[str]:
    """What the readings advise beyond the record's own `advice`."""
    said = list(status["advice"])
    for name, reading in troubles(status).items():
        if name == "calibration" and not status["calibration"]:
            continue  # `advice` has the steps that make one
        advice = reading["advice"]
        for line in said:
            advice = advice.replace(line, "")
        if advice := " ".join(advice.split()):
            said.append(advice)
            yield advice
