"""What the simulator asks of a dual-polarized antenna, and the ideal one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scatd_hw.sim.geometry import Offset, ludwig_basis, offset_deg, towards

LIGHT_M_S = 299_792_458.0


class Antenna(Protocol):
    @property
    def dispersive(self) -> bool:
        """Whether its field changes with frequency."""

    def widths_deg(self, frequency_hz: float) -> tuple[float, float]:
        """The one-way half-power widths in the E and H planes."""

    def reach_deg(self, frequency_hz: float) -> float:
        """How far off the axis it is simulated. Beyond that it sees nothing."""

    def field(self, position_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        """Each port's electric field at points [..., 3], over exp(−jkr)/r, as [..., 3, port].

        Far away on the beam's axis, that is the port's own unit vector.
        """


@dataclass(frozen=True)
class Gaussian:
    """The same at every frequency and range, and with no cross-polar lobes."""

    e_plane_deg: float = 8.0
    h_plane_deg: float = 8.0
    dispersive = False

    def widths_deg(self, frequency_hz: float) -> tuple[float, float]:
        return self.e_plane_deg, self.h_plane_deg

    def reach_deg(self, frequency_hz: float) -> float:
        return 1.6 * max(self.e_plane_deg, self.h_plane_deg)  # under -60 dB, there and back

    def field(self, position_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        direction = position_m / np.linalg.norm(position_m, axis=-1, keepdims=True)
        squares = np.stack(offset_deg(direction), axis=-1) ** 2
        e_plane, h_plane = 2 * np.log(2) / np.square([self.e_plane_deg, self.h_plane_deg])
        voltage = np.exp(-squares @ np.array([[e_plane, h_plane], [h_plane, e_plane]]))
        return ludwig_basis(direction) * voltage[..., None, :]


@dataclass(frozen=True)
class Squinted:
    """An antenna whose two beams each point a little off the axis."""

    antenna: Antenna
    v_deg: Offset = (0.0, 0.0)
    h_deg: Offset = (0.0, 0.0)

    @property
    def dispersive(self) -> bool:
        return self.antenna.dispersive

    def widths_deg(self, frequency_hz: float) -> tuple[float, float]:
        return self.antenna.widths_deg(frequency_hz)

    def reach_deg(self, frequency_hz: float) -> float:
        squint_deg = max(np.hypot(*self.v_deg), np.hypot(*self.h_deg))
        return self.antenna.reach_deg(frequency_hz) + squint_deg

    def field(self, position_m: np.ndarray, frequency_hz: float) -> np.ndarray:
        ports = []
        for port, squint_deg in enumerate([self.v_deg, self.h_deg]):
            axis = towards(squint_deg)
            axes = np.column_stack([ludwig_basis(axis), axis])
            ports.append(self.antenna.field(position_m @ axes, frequency_hz)[..., port] @ axes.T)
        return np.stack(ports, axis=-1)
