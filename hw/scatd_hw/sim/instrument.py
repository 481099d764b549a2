"""A radar with faults of known size: echoes in, its response out. No socket, file or clock.

An echo from range r is measured as M = R X s Xᵀ T · exp(−2jkr) / r², where X = [[1, C1], [C2, 1]]
is the antenna and the diagonal R and T are the electronics (Sarabandi and Ulaby, 1990, eq. 13).
There s is the target as the beam sees it, which far away on the axis is the target itself.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from scatd_hw.sim.antenna import LIGHT_M_S as LIGHT_M_S
from scatd_hw.sim.antenna import Antenna, Gaussian
from scatd_hw.sim.beam import Beam
from scatd_hw.sim.faults.base import Fault
from scatd_hw.sim.geometry import Offset
from scatd_hw.sim.pulse import PulseReceiver
from scatd_protocol.frames import datatype_named

LEVEL_RANGE_M = 10.0  # noise and full scale are given as cross sections at this range

Scattering = Callable[[np.ndarray], np.ndarray]
Crosstalk = Callable[[np.ndarray], tuple[np.ndarray | complex, np.ndarray | complex]]
Filter = Callable[[float], complex]

_TURNS = {None: [[0, 0], [0, 0]], "transmit": [[0, 1], [0, 1]], "both": [[0, 1], [2, 3]]}


@dataclass(frozen=True)
class Echo:
    """A point target. `scattering` turns frequencies [F] into matrices [F, 2, 2], in metres."""

    scattering: Scattering
    range_m: float
    sway_m: float = 0.0  # the standard deviation of its range, drawn anew for each sweep
    switch_correlation: float = 1.0  # of that range, from one turn of a switching radar to the next
    offset_deg: Offset = (0.0, 0.0)  # from the axis
    inside: bool = False  # it arises within the antenna, so the beam has no part in it


@dataclass(frozen=True)
class Instrument:
    start_hz: float = 9e9
    stop_hz: float = 10e9
    samples: int = 401
    waveform: Literal["stepped", "fmcw", "pulsed"] = "stepped"
    datatype: str = "ci16_le"
    range_offset_m: float = 1.7
    sweep_s: float | None = None  # FMCW: adds the residual video phase
    crosstalk: Crosstalk | None = None  # (C1, C2), in place of the antenna that `seed` draws
    isolation_db: float = 25.0
    noise_dbsm: float = -50.0  # of one raw sample
    full_scale_dbsm: float = 20.0  # reaches an integer type's limit, or 1.0 in a float type
    seed: int = 0  # draws the antenna
    electronics: int = 0  # draws the four channel gains
    e_plane_deg: float = 8.0  # one-way, half-power, of a Gaussian beam
    h_plane_deg: float = 8.0
    pulse_s: float | None = None
    sample_rate_hz: float | None = None
    loop_dbsm: float | None = None  # the level of the internal calibration loop, if there is one
    drift: complex = 1  # a factor on the gain of all channels, and of the loop
    receive_h_drift: complex = 1  # a factor on Rh alone, which the loop does not see
    if_response: Filter | None = None  # FMCW: the receiver's voltage gain at a beat frequency in Hz
    switching: Literal["transmit", "both"] | None = None  # what is switched between v and h
    faults: tuple[Fault, ...] = ()
    antenna: Antenna | None = None  # in place of the Gaussian beam
    separation_m: float = 0.0  # of two like antennas, side by side; the right one receives

    def __post_init__(self) -> None:
        if self.waveform not in ("stepped", "fmcw", "pulsed"):
            raise ValueError(f"the waveform must be stepped, fmcw or pulsed, not {self.waveform!r}")
        if not datatype_named(self.datatype).is_complex and self.waveform != "fmcw":
            raise ValueError(
                f"a {self.waveform} sweep needs complex samples, and {self.datatype} is real"
            )
        if self.waveform == "pulsed" and self.receiver is None:
            raise ValueError("a pulsed radar needs pulse_s and sample_rate_hz")
        if self.if_response and not (self.waveform == "fmcw" and self.sweep_s):
            raise ValueError("if_response needs an FMCW radar with sweep_s")

    @cached_property
    def receiver(self) -> PulseReceiver | None:
        if self.waveform != "pulsed" or not self.pulse_s or not self.sample_rate_hz:
            return None
        return PulseReceiver(
            self.start_hz, self.stop_hz, self.samples, self.pulse_s, self.sample_rate_hz
        )

    @cached_property
    def beam(self) -> Beam:
        antenna = self.antenna or Gaussian(self.e_plane_deg, self.h_plane_deg)
        return Beam(antenna, self.separation_m, self.frequency_hz)

    @property
    def cell_m(self) -> float:
        return LIGHT_M_S / (2 * abs(self.stop_hz - self.start_hz))

    @property
    def span_m(self) -> float:
        """The apparent range at which a sweep's echoes fold back, or a pulse's record ends."""
        if self.receiver:
            return LIGHT_M_S * self.receiver.record_s / 2
        return self.cell_m * (self.samples - 1)

    @property
    def frequency_hz(self) -> np.ndarray:
        """Where H is needed: at each sample of a sweep, or over a pulse's whole spectrum."""
        if self.receiver:
            return self.receiver.frequency_hz
        return np.linspace(self.start_hz, self.stop_hz, self.samples)

    @property
    def turns(self) -> np.ndarray:
        """When in a sweep each channel is measured, as [2, 2], counting from 0."""
        return np.array(_TURNS[self.switching])

    def filter_gain(self, delay_s: float) -> complex:
        """The receiver's factor on H for an echo. It acts on the beat, which is conj(H)."""
        if not (self.if_response and self.sweep_s):
            return 1
        beat_hz = (self.stop_hz - self.start_hz) / self.sweep_s * delay_s
        gain = complex(self.if_response(abs(beat_hz)))
        return gain.conjugate() if beat_hz > 0 else gain

    def distortion(self, frequency_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """R X and Xᵀ T, each [F, 2, 2], without the delay that `range_offset_m` stands for."""
        antenna = np.ones((len(frequency_hz), 2, 2), complex)
        antenna[:, 0, 1], antenna[:, 1, 0] = (self.crosstalk or self._drawn_crosstalk)(frequency_hz)
        gain = self._channel_gains(frequency_hz)
        gain[:, :2] *= [self.drift, self.drift * self.receive_h_drift]
        return gain[:, :2, None] * antenna, antenna.mT * gain[:, None, 2:]

    def response(self, echoes: Iterable[Echo]) -> np.ndarray:
        """H(f) as [2, 2, F], with every target at rest and no noise."""
        total = np.zeros((len(self.frequency_hz), 2, 2), complex)
        for echo in echoes:
            sent_hz, path = self.flight(echo.range_m)
            receive, transmit = self.distortion(sent_hz)
            s = echo.scattering(sent_hz)
            if not echo.inside:
                s = self.beam.seen(s, echo.range_m, echo.offset_deg)
            total += receive @ s @ transmit * path[:, None, None]
        return np.moveaxis(total, 0, -1)

    def flight(self, range_m: float) -> tuple[np.ndarray, np.ndarray]:
        """For each sample, the frequency at which its echo left, and the path's factor on H.

        An FMCW echo left one delay ago, lower in the sweep: hence the residual video phase.
        """
        delay_s = self.delay_s(range_m)
        lag_hz = 0.0
        if self.waveform == "fmcw" and self.sweep_s:
            lag_hz = (self.stop_hz - self.start_hz) / self.sweep_s * delay_s
        path = np.exp(-2j * np.pi * (self.frequency_hz - lag_hz / 2) * delay_s) / range_m**2
        path *= self.filter_gain(delay_s)
        if self.receiver and abs(delay_s) > self.receiver.record_s:
            path *= 0  # it arrives when nothing listens
        return self.frequency_hz - lag_hz, path

    def delay_s(self, range_m: float) -> float:
        """There and back, through the cables."""
        return 2 * (range_m + self.range_offset_m) / LIGHT_M_S

    def _drawn_crosstalk(self, frequency_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """C1 = C2, turning about half a circle in a gigahertz, so that √(C²) changes branch."""
        rng = np.random.default_rng([self.seed, 0])
        phase, ripple_phase = rng.uniform(0, 2 * np.pi, 2)
        ripple_db = np.sin(2 * np.pi * frequency_hz * 0.9e-9 + ripple_phase)
        turn = phase - 2 * np.pi * frequency_hz * rng.uniform(0.5e-9, 0.65e-9)
        crosstalk = 10 ** ((ripple_db - self.isolation_db) / 20) * np.exp(1j * turn)
        return crosstalk, crosstalk

    def _channel_gains(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Rv, Rh, Tv and Th, as [F, 4]."""
        rng = np.random.default_rng([self.electronics, 1])
        level_db = rng.uniform(-1.5, 1.5, 4)
        phase, ripple_phase = rng.uniform(0, 2 * np.pi, (2, 4))
        cable_s = rng.uniform(-0.02, 0.02, 4) / LIGHT_M_S
        mismatch_s = rng.uniform(0.5e-9, 1.5e-9, 4)  # a weak second path, which makes the ripple
        omega = 2 * np.pi * frequency_hz[:, None]
        ripple = 1 + 0.02 * np.exp(1j * (ripple_phase - omega * mismatch_s))
        return 10 ** (level_db / 20) * np.exp(1j * (phase - omega * cable_s)) * ripple


def amplitude_m(rcs_dbsm: float) -> float:
    """|s| for a cross section of 4π|s|²."""
    return np.sqrt(10 ** (rcs_dbsm / 10) / (4 * np.pi))
