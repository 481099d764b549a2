"""The map from the ground's covariance to the ports', and its inverse.

    P = ∫ D·C·Dᴴ·dA/r⁴ / 4π,   D = Jᵣᵀ ⊗ Jₜᵀ in each patch's own v and h

In the circular basis, a patch whose v is turned by α has each element of C times exp(jmα), with
the order m one of 0, ±2 and ±4. Around nadir α takes every value, and those elements average out.
They are then read in the boresight's v and h, in which ground with no grain has none.
"""

from collections.abc import Callable, Sequence

import numpy as np

from scatd.terrain.illumination import CIRCULAR, Footprint
from scatd.terrain.ports import mapped, mean_map

_SPIN = np.array([2, 0, 0, -2])
_ORDER = np.subtract.outer(_SPIN, _SPIN).ravel()
_CIRCULAR = np.kron(CIRCULAR, CIRCULAR)
_TO_CIRCULAR = np.kron(_CIRCULAR.conj().T, _CIRCULAR.T)
_TURNED_ORDERS = np.array([2, 4])
# Bounds on the share of an order that outlasts the footprint's turns. Between them, a blend.
_LOST, _USED = 0.1, 0.25
_RECIPROCAL = np.array([[2, 0, 0, 0], [0, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 2]]) / 2
_MIRRORED = np.outer([1, -1, -1, 1], [1, -1, -1, 1]) > 0
UNTURNED = np.ones(2, complex)


def mean_turns(turn_deg: Sequence[float]) -> np.ndarray:
    """⟨exp(2jρ)⟩ and ⟨exp(4jρ)⟩: all that matters of the antenna's rolls ρ during a record."""
    return np.exp(1j * np.outer(np.radians(turn_deg), _TURNED_ORDERS)).mean(axis=0)


class AntennaMap:
    """Of footprints at a few frequencies, each with its share, through a gate that `passed` gives.

    Unless `polarimetric`, each channel is only divided by its own illumination.
    """

    def __init__(
        self,
        footprints: Sequence[tuple[Footprint, float]],
        passed: Callable[[np.ndarray], np.ndarray],
        polarimetric: bool = True,
    ) -> None:
        counted = [(each, share * each.by_ring(passed)) for each, share in footprints]
        illumination = sum(float(np.sum(each.power * share)) for each, share in counted)
        roll_rad = np.radians(footprints[0][0].view.roll_deg)
        left = sum(
            np.cos(np.multiply.outer(_TURNED_ORDERS, each.turn_rad.ravel() + roll_rad))
            @ (each.power * share).ravel()
            for each, share in counted
        )
        # For each turned order, how far it is read patch by patch.
        self._own_basis = np.clip((left / (illumination or 1) - _LOST) / (_USED - _LOST), 0, 1)
        # The map without any mixing: each element's own illumination.
        self.gains = np.diag((_integral(counted, lambda _: 0.0) @ _TO_CIRCULAR).diagonal())
        if not polarimetric:
            self._circular = self.gains @ _TO_CIRCULAR.conj().T
            return
        self._circular = _integral(counted, lambda each: each.turn_rad)
        if self._own_basis.min() < 1:
            fixed = 1 - _by_order(self._own_basis)
            self._circular += fixed * (_integral(counted, lambda _: -roll_rad) - self._circular)

    @property
    def has_vertical(self) -> bool:
        """Whether the footprint has a plane of incidence, from which a roll could turn v."""
        return bool(self._own_basis[0] > 0)

    def forward(self, turns: np.ndarray = UNTURNED) -> np.ndarray:
        """`turns` are of rolls beyond the view's own: they turn the field, not the beam's shape."""
        usable = np.where(abs(turns) > _USED, turns, 1)
        return self._circular * _by_order(usable.conj() ** self._own_basis) @ _TO_CIRCULAR


def inverse(forward: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(forward)  # of nothing, if the gate missed the footprint


def upright(covariance: np.ndarray, forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    """The ports' covariance, less the asymmetry that a squint, a roll or two antennas explain.

    What asymmetry is left then tells of the calibration, or of switching.
    """
    explained = mapped(forward, _symmetric(mapped(backward, covariance)))
    return covariance - explained + _symmetric(explained)


def _symmetric(covariance: np.ndarray) -> np.ndarray:
    """With vh equal to hv, and uncorrelated with vv and hh."""
    return _RECIPROCAL @ covariance @ _RECIPROCAL * _MIRRORED


def _by_order(values: np.ndarray) -> np.ndarray:
    """[16], from the values for the orders 2 and 4. Order 0 has 1."""
    return np.concatenate([values[::-1].conj(), [1], values])[_ORDER // 2 + 2]


def _integral(
    counted: list[tuple[Footprint, np.ndarray]], turn_rad: Callable[[Footprint], np.ndarray | float]
) -> np.ndarray:
    total = np.zeros((16, 16), complex)
    for each, share in counted:
        phases = np.exp(1j * np.multiply.outer(turn_rad(each), _SPIN).astype(np.float32))
        weights = (each.area * share).astype(np.float32).ravel()
        total += mean_map(weights, each.response * phases[..., None, :])
    return total / (4 * np.pi)
