"""An antenna, or two side by side, there and back over a band."""

import math

import numpy as np

from scatd_hw.sim.antenna import LIGHT_M_S, Antenna
from scatd_hw.sim.geometry import Offset, ludwig_basis, towards


class Beam:
    """Fields are worked out at a few frequencies, `node_hz`, and a polynomial joins them.

    With a separation the left antenna sends and the right one receives.
    """

    def __init__(self, antenna: Antenna, separation_m: float, frequency_hz: np.ndarray) -> None:
        self._antenna, self.separation_m = antenna, separation_m
        low_hz, high_hz = frequency_hz.min(), frequency_hz.max()
        count = 1
        if antenna.dispersive or separation_m:
            count = min(2 + math.ceil(7 * math.log(high_hz / low_hz)), 16)
        nodes = np.polynomial.chebyshev.chebpts1(count)
        self.node_hz = low_hz + (high_hz - low_hz) * (nodes + 1) / 2
        places = 2 * (frequency_hz - low_hz) / (high_hz - low_hz) - 1
        at_nodes, at_places = (
            np.polynomial.chebyshev.chebvander(x, count - 1) for x in (nodes, places)
        )
        self.shares = np.linalg.solve(at_nodes.T, at_places.T)  # [node, F]
        self.narrowest_deg = min(antenna.widths_deg(high_hz))
        self.widest_deg = max(antenna.widths_deg(low_hz))
        self._reach_deg = antenna.reach_deg(low_hz)

    def reach_deg(self, range_m: float) -> float:
        return self._reach_deg + math.degrees(math.atan(self.separation_m / 2 / range_m))

    def coupling(self, position_m: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """J of the receiver and of the sender, each [node, ..., v or h of `basis`, port].

        A scatterer s gives Jᵣᵀ s Jₜ times exp(−2jkr)/r². `basis` is [..., 3, 2].
        """
        if not self.separation_m:
            both = self._one_way(position_m, basis, 0.0)
            return both, both
        half_m = self.separation_m / 2
        return self._one_way(position_m, basis, half_m), self._one_way(position_m, basis, -half_m)

    def seen(self, s: np.ndarray, range_m: float, offset_deg: Offset) -> np.ndarray:
        """A point target's matrices [F, 2, 2], as the ports see them."""
        if np.hypot(*offset_deg) > 2 * self.reach_deg(range_m):
            return np.zeros_like(s)
        direction = towards(offset_deg)
        receive, send = self.coupling(range_m * direction, ludwig_basis(direction))
        # Only the product is smooth in frequency: each path's length changes across the beam.
        return np.einsum("nf,nar,nbt,fab->frt", self.shares, receive, send, s, optimize=True)

    def _one_way(self, position_m: np.ndarray, basis: np.ndarray, right_m: float) -> np.ndarray:
        own_m = position_m - np.array([0, right_m, 0])
        fields = np.stack([basis.mT @ self._antenna.field(own_m, hz) for hz in self.node_hz])
        if not right_m:
            return fields
        range_m, own_range_m = (np.linalg.norm(it, axis=-1) for it in (position_m, own_m))
        late = np.multiply.outer(self.node_hz, own_range_m - range_m) / LIGHT_M_S
        return fields * (np.exp(-2j * np.pi * late) * range_m / own_range_m)[..., None, None]
