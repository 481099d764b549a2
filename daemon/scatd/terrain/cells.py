"""From responses to the calibrated echoes in a window's range cells."""

import numpy as np

from scatd.calibration.distortion import Distortion
from scatd.terrain.focus import Task, quickest
from scatd.terrain.window import Window


class RangeCells:
    def __init__(self, window: Window, distortion: Distortion) -> None:
        self.window = window
        # Cables that range_offset_m leaves out move the echo, until the correction moves it back.
        moved = distortion.delay_m / window.cell_m
        self._focus = quickest(
            Task(window.taper, window.frequency_hz, window.points, window.bins, moved, distortion)
        )
        self._correction = distortion.at(window.coarse_hz).correction

    def raw(self, responses: np.ndarray) -> np.ndarray:
        """Responses [look, 2, 2, F], shrunk linearly to what the gate needs of them."""
        whole = np.ascontiguousarray(responses, np.complex64)
        return self._focus.raw(whole[..., self.window.samples])

    def corrected(self, raw: np.ndarray) -> np.ndarray:
        """`raw` looks as s/r² in the gate, [cell, (vv, vh, hv, hh), look]."""
        return self._focus.corrected(raw)

    def noise(self, power: np.ndarray) -> np.ndarray:
        """The covariance [4, 4] in each corrected cell, from a response's noise power [2, 2]."""
        each = (self._correction * power.ravel()) @ self._correction.conj().mT
        return np.tensordot(self.window.coarse_shares, each, 1) * np.sum(self.window.taper**2)
