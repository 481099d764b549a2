"""What the store holds about one calibration, beyond the calibration itself."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatd.calibration.distortion import resample
from scatd.config import ConfigError
from scatd.dsp.profile import range_profile
from scatd.processing.frontend import Frontend
from scatd.store.documents import Damaged, Shelf
from scatd.store.entries import CalibrationEntry
from scatd.store.history import BACKGROUNDS, CALIBRATIONS, CAPTURES


@dataclass(frozen=True)
class Profiles:
    range_m: np.ndarray
    power: np.ndarray  # [R, 2, 2], as captured
    background: np.ndarray | None  # likewise


@dataclass(frozen=True)
class Change:
    """One reference capture over the reported one, as band means. NaN where it is not known."""

    t_ns: int
    level: float  # of vv, an amplitude
    copol: complex  # hh/vv
    crosspol: complex  # vh/hv
    crosstalk: float  # its own r.m.s. |C|
    crosstalk_change: float  # the r.m.s. difference in C


@dataclass(frozen=True)
class Drift:
    changes: list[Change]
    other_settings: int  # calibrations left out for that reason
    damaged: int


def reference_profiles(directory: Path, entry: CalibrationEntry) -> Profiles | None:
    shelf = Shelf(directory / CAPTURES)
    for name in reversed(shelf.ids()):
        with contextlib.suppress(Damaged, ConfigError):
            capture = shelf.read(name)
            if capture["t_ns"] == entry.reference_t_ns and capture["setup"] == entry.setup:
                frontend, samples = Frontend.of_setup(entry.setup), capture["samples"]
                waveform, components = frontend.waveform, np.array(samples).view(samples.real.dtype)
                empty = _background(directory, entry)
                return Profiles(
                    *range_profile(waveform, frontend.responses(components)),
                    None if empty is None else range_profile(waveform, empty)[1],
                )
    return None


def drift(directory: Path, entry: CalibrationEntry) -> Drift:
    shelf, changes, other_settings, damaged = Shelf(directory / CALIBRATIONS), {}, 0, 0
    for name in shelf.ids():
        try:
            other = CalibrationEntry.from_document(name, shelf.read(name))
        except Damaged:
            damaged += 1
            continue
        if other.setup != entry.setup:
            other_settings += 1
        else:  # of those that share a reference capture, the last knows most
            changes[other.reference_t_ns] = _change(other, entry)
    changes[entry.reference_t_ns] = _change(entry, entry)
    return Drift([changes[t_ns] for t_ns in sorted(changes)], other_settings, damaged)


def _background(directory: Path, entry: CalibrationEntry) -> np.ndarray | None:
    if entry.background_id:
        with contextlib.suppress(Damaged):
            return Shelf(directory / BACKGROUNDS).read(entry.background_id)["response"]
    return None


def _change(other: CalibrationEntry, entry: CalibrationEntry) -> Change:
    then, now = other.calibration, entry.calibration
    # A gate's width sets how much of the band's edges is lost, so the grids may differ.
    then_hz, now_hz = then.distortion.frequency_hz, now.distortion.frequency_hz
    shared = (now_hz >= then_hz[0]) & (now_hz <= then_hz[-1])
    same_grid = np.array_equal(then_hz, now_hz)
    gain = (then.distortion if same_grid else then.distortion.at(now_hz)).gain
    ratio = (gain / now.distortion.gain)[shared]
    crosspol, crosstalk, difference = complex(np.nan), np.nan, np.nan
    if then.cross_ratio is not None and now.cross_ratio is not None:
        crosspol = _mean_ratio(ratio[:, 0, 1] / ratio[:, 1, 0])
    if then.crosstalk is not None:
        crosstalk = _rms(then.crosstalk)
        if now.crosstalk is not None:
            before = resample(then.crosstalk, then_hz, now_hz)
            difference = min(_rms((sign * before - now.crosstalk)[shared]) for sign in (1, -1))
    copol = _mean_ratio(ratio[:, 1, 1] / ratio[:, 0, 0])
    level = _rms(ratio[:, 0, 0])
    return Change(other.reference_t_ns, level, copol, crosspol, crosstalk, difference)


def _mean_ratio(ratio: np.ndarray) -> complex:
    """Level and phase are averaged apart, or a change of delay would pass for a loss."""
    return complex(_rms(ratio) * np.exp(1j * np.angle(ratio.sum())))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
