"""Echoes around the gate, kept cell by cell, so that a record with a wrong height can be amended.

The gate is laid where the settings say. A second, wider window is summed beside it, and goes into
the record only if the gate has missed something.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scatd.calibration.distortion import Distortion
from scatd.dsp.waveform import Waveform
from scatd.processing.placing import Windows
from scatd.processing.tally import Tally
from scatd.terrain.averager import Averager
from scatd.terrain.cells import RangeCells
from scatd.terrain.placement import MAX_STRAY_SHARE
from scatd.terrain.ports import COPOL, Ports, powers
from scatd.terrain.survey import Survey
from scatd.terrain.window import Window
from scatd_hw.digitizer.block import Block

REACH = 1.6  # times nearer and farther than the gate
MAX_SAMPLES_A_SECOND = 2e6  # of a channel's looks; faster, it is summed only for a misplaced echo
_MISSED_SHARE = 0.003  # of the echo, beyond what a gate leaves out by design
_TRIMMED_SHARE = 1e-4
_NOISE_ERRORS = 4


class Pace:
    """The mean time from sweep to sweep, by the sweeps' own times, without the longest pause."""

    _longest: tuple[int, int]  # its length, and the sweeps before it

    def __init__(self) -> None:
        self._last_ns = self._last_sweeps = self._stated_ns = 0
        self._restart()

    def note(self, block: Block) -> None:
        if block.restarted:
            self._restart()
        elif self._last_sweeps:
            step = max(block.t_ns - self._last_ns, 0), self._last_sweeps
            shorter, self._longest = sorted([step, self._longest])
            self._elapsed_ns += shorter[0]
            self._sweeps += shorter[1]
        self._last_ns, self._last_sweeps = block.t_ns, block.sweeps
        self._stated_ns = block.period_ns

    def leaves_time(self, samples_a_sweep: float) -> bool:
        """Since it was last asked. Unknown counts as slow."""
        period_ns = self._elapsed_ns // max(self._sweeps, 1) or self._stated_ns
        self._restart()
        return not 0 < period_ns * MAX_SAMPLES_A_SECOND < samples_a_sweep * 1e9

    def _restart(self) -> None:
        self._elapsed_ns = self._sweeps = 0
        self._longest = 0, 0


class Spare:
    def __init__(
        self, waveform: Waveform, distortion: Distortion, windows: Windows, background: np.ndarray
    ) -> None:
        delay_m, most_m = distortion.mean_delay_m, waveform.max_range_m
        self._windows = [
            Window(waveform, span_hz, (near_m / REACH, min(far_m * REACH, most_m)), delay_m)
            for span_hz, (near_m, far_m) in windows
        ]
        anywhere = [np.ones(window.bins.size) for window in self._windows]
        self._averager = Averager(RangeCells(self._windows, distortion), anywhere, background)
        self.add, self.restart = self._averager.add, self._averager.restart

    def finish(self, survey: Survey, gated: Ports, share_in_gate: float) -> list[Any] | None:
        """The record's `spare_cells`, or None if the gate held what it should."""
        sums = self._averager.finish(*survey.noise(self._windows[0].gate_m))
        wide = sums[0][0]
        missed = _copol(wide.covariance) - _copol(gated.covariance)
        usual = (1 - share_in_gate + _MISSED_SHARE) * _copol(wide.covariance)
        if missed <= usual + _NOISE_ERRORS * _copol(wide.noise) * _noise_doubt(wide):
            return None
        return [_stored(window, *each) for window, each in zip(self._windows, sums, strict=True)]


def regated(tally: Tally, record: Mapping[str, Any], waveform: Waveform, windows: Windows) -> Tally:
    """The tally of these windows, or of as much of them as the record's spare cells reach."""
    laid, bands, profiles = [], [], []
    for (span_hz, gate_m), stored in zip(windows, record["spare_cells"], strict=True):
        within_m = np.clip(gate_m, *stored["reach_m"]).tolist()
        window = Window(waveform, span_hz, within_m, stored["delay_m"])
        place = window.bins - stored["first_bin"]
        is_kept = (place >= 0) & (place < len(stored["cells"]))
        by_cell = np.zeros((place.size, 4, 4), complex)
        by_cell[is_kept] = _hermitian(stored["cells"][place[is_kept]])
        profile = by_cell.diagonal(axis1=1, axis2=2).real
        cells = window.independent(np.maximum(profile[:, COPOL].sum(axis=1), 0))
        noise = _hermitian(stored["noise"]) * window.weights.sum()
        counts = stored["looks"] * cells, record["looks"] * window.independent(window.weights)
        bands.append(
            Ports(by_cell.sum(axis=0), noise, stored["noise_error"], stored["looks"], *counts)
        )
        laid.append(window)
        profiles.append(profile)
    everywhere = _copol(record["spare_cells"][0]["cells"].sum(axis=0))
    return replace(
        tally,
        windows=tuple((each.span_hz, each.gate_m) for each in laid),
        bands=bands,
        range_m=laid[0].range_m,
        profile=profiles[0],
        has_stray_echo=_copol(bands[0].covariance) < (1 - MAX_STRAY_SHARE) * everywhere,
    )


def _stored(window: Window, ports: Ports, by_cell: np.ndarray) -> dict[str, Any]:
    """The cells at each end that hold next to nothing, noise included, are left out.

    The version of the record's `ports` is that of this map too.
    """
    within = abs(by_cell[:, COPOL, COPOL].real.sum(axis=1)).cumsum()
    first, last = np.searchsorted(
        within, within[-1] * np.array([_TRIMMED_SHARE, 1 - _TRIMMED_SHARE])
    )
    return {
        "reach_m": list(window.gate_m),
        "delay_m": window.delay_m,
        "first_bin": int(window.bins[first]),
        "cells": _real(by_cell[first : last + 1]),
        "noise": _real(ports.noise / window.weights.sum()),
        "noise_error": ports.noise_error,
        "looks": ports.looks,
    }


def _real(hermitian: np.ndarray) -> np.ndarray:
    """Its real part is symmetric and its imaginary part is not, so their sum holds both."""
    return (hermitian.real + hermitian.imag).astype(np.float32)


def _hermitian(real: np.ndarray) -> np.ndarray:
    return (real + real.mT + 1j * (real - real.mT)).astype(complex) / 2


def _copol(covariance: np.ndarray) -> float:
    return float(powers(covariance)[COPOL].sum())


def _noise_doubt(ports: Ports) -> float:
    return float(np.hypot(ports.noise_error, ports.noise_samples**-0.5))
