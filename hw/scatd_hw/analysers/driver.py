"""What every analyser is asked for, and what its driver must do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from scatd_hw.port import Port
from scatd_protocol.errors import Refused

Traces = dict[str, np.ndarray]  # complex [points], by S-parameter

_SPAN_TOLERANCE = 1e-5  # it moves an echo at 100 m by 1 mm


@dataclass(frozen=True)
class Stimulus:
    """A linear, rising sweep. `parameters` are such as "S21": received at port 2, sent from 1."""

    start_hz: float
    stop_hz: float
    points: int
    parameters: tuple[str, ...]
    if_bandwidth_hz: float = 1000.0
    power_dbm: float = -10.0
    commands: tuple[str, ...] = ()  # the user's own SCPI

    @property
    def frequency_hz(self) -> np.ndarray:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    @property
    def tolerance_hz(self) -> float:
        return max(1.0, _SPAN_TOLERANCE * (self.stop_hz - self.start_hz))

    @property
    def dwell_s(self) -> float:
        """The least time that a sweep takes: each sending port dwells on each point."""
        return len({name[2] for name in self.parameters}) * self.points / self.if_bandwidth_hz


class NotAsAsked(Refused):
    """The instrument understands, but will not measure as configured."""


def clamped(key: str, asked: float, got: float) -> NotAsAsked:
    return NotAsAsked(
        f"the analyser has {got:.12g} in place of {asked:.12g} for {key}",
        f"Give {key} a value that this instrument can take.",
    )


class Driver(ABC):
    """Its methods raise OSError if the link fails, and NotAsAsked if a setting does not hold."""

    def __init__(self, port: Port, stimulus: Stimulus) -> None:
        self._port, self._stimulus = port, stimulus

    @abstractmethod
    def set_up(self) -> str:
        """From any state. Returns the name that the instrument gives."""

    @abstractmethod
    def sweep(self) -> Traces:
        """One whole sweep, begun after this call, and made with the settings asked for."""

    def release(self) -> None:  # noqa: B027
        """Hand the instrument back to its front panel, without waiting for an answer."""
