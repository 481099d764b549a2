"""Drift of gain and phase, from the radar's internal calibration loop.

The loop is one echo. It is read through two windows, on the lower and the upper part of the band,
which gives the drift and its slope across the band: gain, phase, tilt and delay.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scatd.dsp.band import round_trip
from scatd.dsp.profile import DISPLAY_BETA, kaiser, peaks, range_power
from scatd.dsp.steps import Steps
from scatd.dsp.waveform import Waveform

MAX_ERROR = 0.005  # of a reading, relative; more noise than this would spoil what it corrects
_WINDOW_SHARE = 0.6  # of the band
_OFFSET_CELLS = 2  # a peak this near zero delay may be the mixer's offset
_FAINTER_THAN_OFFSET = 1e-4
_NOISE_PLACES = np.linspace(0.08, 0.4, 7)  # beyond the loop, in unambiguous ranges
_NOISE_REACH, _LOOKS_FOR_NOISE = 5.0, 8  # over the median at those places, in so many looks


@dataclass(frozen=True)
class Drift:
    factor: np.ndarray  # [F]: the gain now, over the gain then
    gain_db: float  # at the centre of the band
    phase_deg: float


class LoopMeter:
    """Compares responses [F] of the loop with the one that it had at a capture."""

    def __init__(self, waveform: Waveform, reference: np.ndarray) -> None:
        band = waveform.band
        width = round(_WINDOW_SHARE * band.count)
        self._windows = np.zeros((2, band.count))
        self._windows[0, :width] = self._windows[1, -width:] = kaiser(width, DISPLAY_BETA)
        places_m = _loop_m(waveform, reference) + np.r_[0, _NOISE_PLACES] * band.unambiguous_m
        self._steering = round_trip(band.frequency_hz, -places_m)
        self._to_levels = (self._windows * self._steering[:, 0]).T.astype(np.complex64)
        self._between = (np.arange(band.count) - (width - 1) / 2) / (band.count - width)
        self._reference = self._read(reference)

    @property
    def usable(self) -> bool:
        return self._reference is not None

    def drift(self, loop: np.ndarray) -> Drift | None:
        """None if the loop is too near its noise."""
        now = self._read(loop)
        if now is None or self._reference is None:
            return None
        lower, upper = now / self._reference
        slope = np.log(upper / lower)
        shape = np.exp(slope * self._between)
        level = lower / (self._windows[0] @ shape)  # the window has averaged the slope
        factor, centre = level * shape, level * np.exp(slope / 2)
        return Drift(factor, float(20 * np.log10(abs(centre))), float(np.angle(centre, deg=True)))

    def steady_runs(self, loops: np.ndarray, share: float) -> Iterator[slice]:
        """Of loops [look, F]: those that may be averaged. One that is all zeros is missing."""
        levels = loops @ self._to_levels
        is_missing = ~levels.any(axis=1)
        some = loops[np.flatnonzero(~is_missing)[:_LOOKS_FOR_NOISE]]
        noise = _NOISE_REACH * np.median(abs(self._at_places(some)[..., 1:])) if len(some) else 0
        return Steps(share, np.array([noise, noise, 0])).runs(np.c_[levels, is_missing])

    def _read(self, loop: np.ndarray) -> np.ndarray | None:
        readings = self._at_places(loop)
        probes = abs(readings[:, 1:])
        # A burst may lie in one window alone, whose few probes tell its noise only roughly.
        noise = max(np.median(probes), np.median(probes, axis=1).max() / 2)
        return readings[:, 0] if noise < MAX_ERROR * abs(readings[:, 0]).min() else None

    def _at_places(self, loops: np.ndarray) -> np.ndarray:
        """[..., window, place]"""
        return (self._windows * loops[..., None, :]) @ self._steering


def _loop_m(waveform: Waveform, reference: np.ndarray) -> float:
    """The apparent range of the loop's echo."""
    band = waveform.band
    power = range_power(reference, DISPLAY_BETA, 8 * band.count)
    offset_m = band.offsets_m(power.size)
    found = peaks(power)
    if not waveform.is_complex:
        found = found[offset_m[found] >= 0]
    if not found.size:
        return 0.0
    clear = max(_FAINTER_THAN_OFFSET * power.max(), np.median(power) / MAX_ERROR**2)
    away = found[(abs(offset_m[found]) > _OFFSET_CELLS * band.cell_m) & (power[found] > clear)]
    return float(offset_m[away[0] if away.size else found[0]])
