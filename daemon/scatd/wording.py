"""The daemon's values as plain text and as JSON."""

import json
import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from scatd.config.keys import as_toml
from scatd_protocol.records import NOTHING_DB

_ONLY_IN_MODE = {
    **dict.fromkeys(("range_m", "gate_m"), "point"),
    **dict.fromkeys(
        (
            "height_m",
            "incidence_deg",
            "looks",
            "roll_deg",
            "slope_deg",
            "uphill_deg",
            "above_m",
            "below_m",
            "subbands",
            "azimuth_deg",
            "distance_m",
        ),
        "terrain",
    ),
}


def duration(seconds: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.0f} s"


def age(seconds: float | None) -> str:
    # A board with no clock battery can wake up in the past.
    if seconds is None or seconds < 0:
        return "age unknown (check the clock)"
    return f"{duration(seconds)} old"


def utc(t_ns: int, form: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(t_ns // 10**9, UTC).strftime(form)


def decibels(value_db: float | None) -> str:
    return f"{value_db:z.1f} dB" if value_db is not None and math.isfinite(value_db) else "-"


def settings(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key}={value if isinstance(value, str) else as_toml(value)}"
        for key, value in values.items()
        if value not in (None, "")
    )


def applicable(measurement: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the measurement's mode uses."""
    mode = measurement.get("mode")
    return {
        key: value for key, value in measurement.items() if _ONLY_IN_MODE.get(key, mode) == mode
    }


def sigma0(value_db: float, digits: int = 2) -> str:
    return "none" if value_db <= NOTHING_DB else f"{value_db:z.{digits}f}"


def shortcomings(calibration: Mapping[str, Any]) -> list[str]:
    """What a calibration still lacks."""
    lacks = {"sign_resolved": "sign unresolved", "crosspol_calibrated": "cross-pol uncalibrated"}
    return [words for key, words in lacks.items() if not calibration[key]]


def scan_lines(scans: Mapping[str, Any]) -> list[str]:
    """What `scan_status` says, in words."""
    lines = ["No scan has run."]
    if scan := scans["scan"]:
        done = "" if scan["records"] is None else f", {scan['records']} of {scan['count']} angles"
        if scan["state"] == "running":
            done += f", {scan['positions_done']} of {scan['positions']} positions"
        state = scans["doing"] if scan["state"] == "running" else scan["state"]
        why = f": {scan['reason']}" if scan.get("reason") else ""
        lines = [f"Scan {scan['name']!r} of {utc(scan['started_t_ns'])} UTC: {state}{done}{why}."]
    if scans["plan"]:
        when = scans["next_t_ns"] and f"next at {utc(scans['next_t_ns'], '%Y-%m-%d %H:%M:%S')} UTC"
        lines.append(f"Plan {scans['plan']!r} is scheduled: {when or 'no scan is left'}.")
    elif stopped := scans.get("stopped_plan"):
        lines.append(f"Plan {stopped!r} is stopped: `scatd scan resume` puts it back.")
    return lines + scans["advice"]


def print_json(result: Mapping[str, Any]) -> None:
    """Strict JSON on one line: a complex number is [real, imaginary], and NaN is null."""
    print(json.dumps(_jsonable(result), allow_nan=False))


def _jsonable(value: Any) -> Any:
    match value:
        case Mapping():
            return {key: _jsonable(item) for key, item in value.items()}
        case list() | tuple():
            return [_jsonable(item) for item in value]
        case np.ndarray() | np.generic():
            return _jsonable(value.tolist())
        case complex():
            return _jsonable([value.real, value.imag])
        case float() if not math.isfinite(value):
            return None
    return value
