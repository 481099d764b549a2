"""Records, cut down to what a chart needs. Their size does not grow with the radar's."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from scatd.dsp.profile import decibels
from scatd.terrain.polarimetry import signature
from scatd_protocol.fields import CHANNELS
from scatd_protocol.records import NOTHING_DB

Fields = Mapping[str, Any]
View = dict[str, Any]

MAX_RANGES = 400
MAX_FREQUENCIES = 128
AIM_REACH_M = 0.5
PHASE_ERRORS = 3  # an element under this many standard errors has no phase worth drawing
ORIENTATIONS_DEG = np.arange(-90, 91, 10)
ELLIPTICITIES_DEG = np.arange(-45, 46, 7.5)


def plain(value: Any) -> Any:
    """For strict JSON, with floats cut to six figures."""
    match value:
        case Mapping():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case np.ndarray() | np.generic():
            return plain(value.tolist())
        case float():
            return float(f"{value:.6g}") if math.isfinite(value) else None
        case str() | int() | None:
            return value
    return None


def levels(values_db: Any, digits: int = 1) -> Any:
    """None wherever there is no level."""
    values_db = np.asarray(values_db, float)
    return plain(np.where(values_db > NOTHING_DB, values_db.round(digits), np.nan))


def profile(record: Fields, near_gate: bool = False) -> View:
    range_m, power_db, gate_m = record["range_m"], record["power_db"], record["gate_edges_m"]
    if near_gate and gate_m:
        near = abs(range_m - np.mean(gate_m)) <= 1.5 * (gate_m[1] - gate_m[0])
        if near.sum() > 1:
            range_m, power_db = range_m[near], power_db[near]
    # The strongest of each group, so that no echo is thinned away.
    group = math.ceil(len(range_m) / MAX_RANGES)
    power_db = np.maximum.reduceat(power_db, np.arange(0, len(range_m), group))
    bin_m = float(range_m[-1] - range_m[0]) / max(len(range_m) - 1, 1)
    return _heading(record, "gate_edges_m") | {
        "first_m": float(range_m[0]) + bin_m * (group - 1) / 2,
        "step_m": bin_m * group,
        "power_db": {name: levels(power_db[:, *at], 0) for name, at in CHANNELS.items()},
    }


def aim(record: Fields, sphere_m: float) -> View:
    """The co-polarized peak near the sphere: the mean power of vv and hh."""
    range_m, power_db = record["range_m"], record["power_db"].astype(float)
    reach_m = max(AIM_REACH_M, 2 * float(np.ptp(range_m[:2])))
    near = np.flatnonzero(abs(range_m - sphere_m) <= reach_m)
    view = _heading(record) | {"sphere_m": sphere_m, "level_db": None, "range_m": None}
    if near.size:
        power = (10 ** (power_db[near, 0, 0] / 10) + 10 ** (power_db[near, 1, 1] / 10)) / 2
        peak = int(power.argmax())
        view["level_db"] = levels(decibels(power[peak]), 2)
        view["range_m"] = plain(range_m[near[peak]])
        view["at_edge"] = peak in (0, near.size - 1)
    return view


def matrix(record: Fields) -> View:
    chosen = _thinned(record["frequency_hz"])
    s = record["s"][chosen]
    clear = abs(s) > PHASE_ERRORS * record["s_error"][chosen]
    phase_deg = np.angle(s * s[:, :1, :1].conj(), deg=True).astype(float).round(1)
    phase_deg[~(clear & clear[:, :1, :1])] = np.nan
    rcs_dbsm = decibels(4 * np.pi * abs(s) ** 2)
    k = record["s"].reshape(-1, 4).astype(complex)
    return _heading(record, "calibration_id", "range_m") | {
        "frequency_ghz": plain(record["frequency_hz"][chosen] / 1e9),
        "rcs_dbsm": {name: levels(rcs_dbsm[:, *at], 2) for name, at in CHANNELS.items()},
        "phase_deg": {name: plain(phase_deg[:, *at]) for name, at in CHANNELS.items()},
        "mean_dbsm": {name: levels(record["rcs_dbsm"][at], 2) for name, at in CHANNELS.items()},
        "snr_db": {name: levels(record["snr_db"][at]) for name, at in CHANNELS.items()},
        "signatures": signatures(k.T @ k.conj()),
    }


def terrain(record: Fields) -> View:
    view = point(record) | _heading(record, "independent_samples")
    return view | {"signatures": signatures(record["covariance"])}


def point(record: Fields) -> View:
    """One terrain record in the history: each channel is [σ⁰, low, high] in dB."""
    intervals = record.get("sigma0_interval_db") or {}
    labels = record.get("labels") or {}
    return _heading(record, "incidence_deg", "calibration_id") | {
        "scan": (record.get("scan") or {}).get("id"),
        "amended": bool(record.get("amendments")),
        "place": ", ".join(filter(None, (labels.get("site"), labels.get("plot")))),
        "sigma0_db": {
            name: levels([record["sigma0_db"][name], *intervals.get(name, (None, None))], 2)
            for name in CHANNELS
        },
    }


def signatures(covariance: np.ndarray) -> View | None:
    """Both on one scale, on which the greatest of either is 1."""
    both = np.array(signature(covariance, *np.meshgrid(ORIENTATIONS_DEG, ELLIPTICITIES_DEG)), float)
    if not (np.isfinite(both).all() and both.max() > 0):
        return None
    co, cross = (both / both.max()).round(2)
    axes = {"orientation_deg": ORIENTATIONS_DEG, "ellipticity_deg": ELLIPTICITIES_DEG}
    return plain(axes | {"co": co, "cross": cross})


def calibration(shown: Fields) -> View:
    chosen = _thinned(shown["frequency_hz"])
    gain_db = decibels(abs(shown["gain"][chosen]) ** 2)
    figures = ("t_ns", "target", "passed", "magnitude_db", "phase_deg", "isolation_db")
    return {
        "id": shown["id"],
        "frequency_ghz": plain(shown["frequency_hz"][chosen] / 1e9),
        "gain_db": {name: levels(gain_db[:, *at], 2) for name, at in CHANNELS.items()},
        "checks": [{key: plain(it.get(key)) for key in figures} for it in shown["checks"][-5:]],
    }


def _heading(record: Fields, *more: str) -> View:
    return {key: plain(record.get(key)) for key in ("t_ns", "flags", *more)}


def _thinned(axis: np.ndarray) -> np.ndarray:
    return np.linspace(0, len(axis) - 1, min(len(axis), MAX_FREQUENCIES)).round().astype(int)
