"""The drift of gain from one sphere capture to the next, as a logarithm that can be shared out.

Each channel's gain is a receiver's times a transmitter's, so vh·hv drifts as vv·hh does. That gives
the cross-polarized gains whatever their sign, and with no branch to choose but that of vh/hv.
"""

import numpy as np

from scatd.calibration.distortion import continuous_log, matrices, resample
from scatd.calibration.state import Calibration


def log_drift(first: Calibration, second: Calibration, factor: np.ndarray) -> np.ndarray:
    """[F, 2, 2], on the first's frequencies. `factor` [F, 2, 2] multiplies the gains' change.

    Phases are taken to have turned the shorter way round, at the middle of the band.
    """
    grids_hz = second.reference.frequency_hz, first.reference.frequency_hz
    later = np.exp(resample(continuous_log(_copol(second)), *grids_hz))
    vv_change, hh_change = (later / _copol(first) * factor[:, [0, 1], [0, 1]]).T
    vv, imbalance = _nearest_log(vv_change), _nearest_log(hh_change / vv_change)
    apart = np.zeros_like(vv)
    if first.cross_ratio and second.cross_ratio:
        ratio = np.exp(resample(continuous_log(second.cross_ratio.value), *grids_hz))
        apart = _nearest_log(ratio / first.cross_ratio.value * factor[:, 0, 1] / factor[:, 1, 0])
    cross = vv + imbalance / 2
    return matrices(vv, cross + apart / 2, cross - apart / 2, vv + imbalance)


def _copol(calibration: Calibration) -> np.ndarray:
    return calibration.reference.matrix[:, [0, 1], [0, 1]]


def _nearest_log(change: np.ndarray) -> np.ndarray:
    log = continuous_log(change)
    return log - 2j * np.pi * np.round(log.imag.mean() / (2 * np.pi))
