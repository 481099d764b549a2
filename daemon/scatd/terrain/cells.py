"""From responses to the calibrated echoes in the range cells of the whole band and its parts."""

from collections.abc import Sequence

import numpy as np

from scatd.calibration.distortion import Distortion
from scatd.terrain.focus import Task, quickest
from scatd.terrain.window import Window


class RangeCells:
    """`windows` are the whole band's, and then any sub-bands'."""

    def __init__(self, windows: Sequence[Window], distortion: Distortion) -> None:
        self.windows = windows
        self._focus = quickest(Task(windows[0], windows[1:], distortion))
        self._corrections = [distortion.at(window.coarse_hz).correction for window in windows]

    def raw(self, responses: np.ndarray) -> np.ndarray:
        """Responses [look, 2, 2, F], shrunk linearly to what the gates need of them."""
        whole = np.ascontiguousarray(responses, np.complex64)
        return self._focus.raw(whole[..., self.windows[0].samples])

    def corrected(self, raw: np.ndarray) -> list[np.ndarray]:
        """`raw` looks as s/r² in each gate, [cell, look, (vv, vh, hv, hh)]."""
        return self._focus.corrected(raw)

    def noise(self, power: np.ndarray) -> list[np.ndarray]:
        """The covariance [4, 4] in a cell of each gate, from a response's noise power [2, 2]."""
        return [
            np.tensordot(window.coarse_shares, (each * power.ravel()) @ each.conj().mT, 1)
            * np.sum(window.taper**2)
            for window, each in zip(self.windows, self._corrections, strict=True)
        ]
