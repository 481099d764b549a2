"""A sphere capture under a general or clutter calibration: new gains for the same antenna."""

from dataclasses import replace

import numpy as np

from scatd.calibration import iact
from scatd.calibration.distortion import Distortion, matrices
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.state import Calibration, of_distortion
from scatd.dsp.echo import Echo

_GAIN_MODES = 3  # the last of a refreshed calibration's neighbours: vv, hh and vh/hv


def with_new_gains(
    reference: Echo, previous: Calibration, ratio: CrossRatio | None
) -> tuple[Calibration, float]:
    """Also returns the r.m.s. of what the stored antenna leaves unexplained, as a cross-talk.

    `ratio` is the sphere's m_vh / m_hv. Without it, g_vh / g_hv is taken to be as it was.
    """
    assert previous.neighbours is not None
    before = previous.distortion.at(reference.frequency_hz)
    expected = before.distort(np.eye(2))
    ratio_change = ratio.value * expected[:, 1, 0] / expected[:, 0, 1] if ratio else np.ones(1)
    copol = np.where(np.eye(2), expected, 1)
    change = iact.solve(replace(reference, matrix=reference.matrix / copol), ratio_change).gain
    seen = reference.matrix[:, 0, 1] / expected[:, 0, 1] if ratio else change[:, 0, 0]
    if np.median((change[:, 0, 1] / seen).real) < 0:
        change = change * [[1, -1], [-1, 1]]

    def regained(distortion: Distortion, factor: np.ndarray) -> Distortion:
        moved = distortion.at(reference.frequency_hz)
        return replace(moved, gain=moved.gain * factor)

    new = regained(before, change)
    kept = previous.neighbours[: -_GAIN_MODES if previous.regained else None]
    neighbours = [regained(each, change) for each in kept]
    neighbours += [regained(new, np.exp(mode)) for mode in _gain_modes(reference, ratio)]
    calibration = of_distortion(
        new, neighbours, previous.technique, reference.variance, previous.sign_resolved
    )
    left = new.correct(reference.matrix)[:, [0, 1], [1, 0]]
    return replace(calibration, regained=True), float(np.sqrt(np.mean(abs(left) ** 2)) / 2)


def _gain_modes(reference: Echo, ratio: CrossRatio | None) -> list[np.ndarray]:
    vv, hh = (np.sqrt(reference.variance[:, i, i]) / abs(reference.matrix[:, i, i]) for i in (0, 1))
    cross = np.sqrt(ratio.variance) / 2 if ratio else 0 * vv
    return [
        matrices(vv, vv / 2, vv / 2, 0 * vv),
        matrices(0 * hh, hh / 2, hh / 2, hh),
        matrices(0 * cross, cross, -cross, 0 * cross),
    ]
