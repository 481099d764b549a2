"""Faults of the cables, switches and amplifiers. The calibration loop sees none of them."""

from dataclasses import dataclass

import numpy as np

from scatd_hw.sim.faults.base import Fault, Path, Port, Sweeps, Where


class _Wiring(Fault):
    analogue = True


@dataclass(eq=False)
class DeadReceiver(_Wiring):
    """One receiver gives only its noise."""

    receiver: Port = "h"

    def act(self, sweeps: Sweeps) -> None:
        sweeps.samples[:, sweeps.rows(self.receiver)] = 0


@dataclass(eq=False)
class TurnedPhase(_Wiring):
    """One receiver's phase, or one channel's, has jumped, as after a radio's restart."""

    where: Where = "h"
    angle_deg: float = 90.0

    def act(self, sweeps: Sweeps) -> None:
        sweeps.samples[:, sweeps.rows(self.where)] *= np.exp(1j * np.radians(self.angle_deg))


@dataclass(eq=False)
class SwappedPorts(_Wiring):
    """The cables of v and h are crossed."""

    path: Path = "receive"

    def act(self, sweeps: Sweeps) -> None:
        _reroute(sweeps, self.path, [1, 0])


@dataclass(eq=False)
class StuckSwitch(_Wiring):
    """The polarization switch stays at one port."""

    port: Port = "v"
    path: Path = "transmit"

    def act(self, sweeps: Sweeps) -> None:
        _reroute(sweeps, self.path, ["vh".index(self.port)] * 2)


@dataclass(eq=False)
class LooseCable(_Wiring):
    """One port's cable loses signal and turns its phase, each way, and may flicker."""

    port: Port = "h"
    path: Path = "both"
    loss_db: float = 3.0
    angle_deg: float = 25.0
    flicker_db: float = 0.0  # r.m.s., from sweep to sweep

    def act(self, sweeps: Sweeps) -> None:
        loss_db = sweeps.rng.normal(self.loss_db, self.flicker_db, len(sweeps.samples))
        gain = np.ones((len(loss_db), 2), complex)
        gain[:, "vh".index(self.port)] = 10 ** (-loss_db / 20 + 0j)
        gain[:, "vh".index(self.port)] *= np.exp(1j * np.radians(self.angle_deg))
        sound = np.ones_like(gain)
        _amplify(
            sweeps,
            sound if self.path == "transmit" else gain,
            sound if self.path == "receive" else gain,
        )


@dataclass(eq=False)
class DriftingGains(_Wiring):
    """The gains of both receivers and both transmitters drift, each at its own rate.

    They drift evenly for `sweeps` sweeps, and then stay. The figures are hh's, which goes furthest.
    """

    gain_db: float = -6.0
    angle_deg: float = 60.0
    sweeps: int = 20_000

    def act(self, sweeps: Sweeps) -> None:
        done = np.minimum((self.ages(sweeps)[:, None] + 1) / self.sweeps, 1)
        log_gain = done * (self.gain_db * np.log(10) / 20 + 1j * np.radians(self.angle_deg))
        _amplify(sweeps, np.exp(log_gain * [0.1, 0.6]), np.exp(log_gain * [0.25, 0.4]))


def _amplify(sweeps: Sweeps, receive: np.ndarray, transmit: np.ndarray) -> None:
    """Each gain is [sweep, port]."""
    sweeps.samples[:, :4] *= (receive[:, :, None] * transmit[:, None, :]).reshape(-1, 4, 1)


def _reroute(sweeps: Sweeps, path: Path, ports: list[int]) -> None:
    """`ports` are those that stand in for v and h."""
    receive = [0, 1] if path == "transmit" else ports
    transmit = [0, 1] if path == "receive" else ports
    sweeps.samples[:, :4] = sweeps.samples[:, [2 * r + t for r in receive for t in transmit]]
