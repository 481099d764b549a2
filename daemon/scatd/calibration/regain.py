"""A sphere capture under a general or clutter calibration: new gains for the same antenna."""

from dataclasses import replace

import numpy as np

from scatd.calibration import iact
from scatd.calibration.distortion import CROSS_NEGATED, Distortion, matrices
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.state import Calibration, of_distortion
from scatd.dsp.echo import Echo


def with_new_gains(
    reference: Echo, previous: Calibration, ratio: CrossRatio | None
) -> tuple[Calibration, float]:
    """Also returns the r.m.s. of what the stored antenna leaves unexplained, as a cross-talk.

    `ratio` is the sphere's m_vh / m_hv. Without it, g_vh / g_hv is taken to be as it was.
    """
    assert previous.neighbours is not None
    new = _regained(previous.distortion, reference, ratio)
    modes = [replace(new, gain=new.gain * np.exp(mode)) for mode in _gain_modes(reference, ratio)]
    kept = previous.neighbours[: -len(modes) if previous.regained else None]
    neighbours = [_regained(each, reference, ratio) for each in kept] + modes
    if previous.regained and not ratio:  # the last sphere's noise is still in vh/hv
        neighbours[-1] = _regained(previous.neighbours[-1], reference, ratio)
    calibration = replace(
        of_distortion(
            new, neighbours, previous.technique, reference.variance, previous.sign_resolved
        ),
        regained=True,
        ratio_imbalance=None if ratio else previous.imbalance_at_ratio,
    )
    left = new.correct(reference.matrix)[:, [0, 1], [1, 0]]
    return calibration, float(np.sqrt(np.mean(abs(left) ** 2)) / 2)


def ratio_error(previous: Calibration, reference: Echo, ratio: CrossRatio) -> float:
    """How unsure g_vh / g_hv would be, at the worst frequency, if the sphere gave it.

    The sphere's cross-polarized echoes are divided by stored cross-talk, which has errors too.
    """
    assert previous.neighbours is not None
    antennas = (it.at(reference.frequency_hz) for it in (previous.distortion, *previous.neighbours))
    centre, *others = ((it.receive @ it.transmit)[:, [0, 1], [1, 0]] for it in antennas)
    shifts = np.diff(np.array(others) / centre, axis=-1)[..., 0]
    return float(np.sqrt((np.sum(abs(shifts) ** 2, axis=0) + ratio.variance).max()))


def _regained(distortion: Distortion, reference: Echo, ratio: CrossRatio | None) -> Distortion:
    before = distortion.at(reference.frequency_hz)
    expected = before.distort(np.eye(2))
    ratio_change = ratio.value * expected[:, 1, 0] / expected[:, 0, 1] if ratio else np.ones(1)
    copol = np.where(np.eye(2), expected, 1)
    change = iact.solve(replace(reference, matrix=reference.matrix / copol), ratio_change).gain
    seen = reference.matrix[:, 0, 1] / expected[:, 0, 1] if ratio else change[:, 0, 0]
    if np.median((change[:, 0, 1] / seen).real) < 0:
        change = change * CROSS_NEGATED
    return replace(before, gain=before.gain * change)


def _gain_modes(reference: Echo, ratio: CrossRatio | None) -> list[np.ndarray]:
    """The sphere's noise in vv, hh and vh/hv. These end a refreshed calibration's neighbours."""
    vv, hh = (np.sqrt(reference.variance[:, i, i]) / abs(reference.matrix[:, i, i]) for i in (0, 1))
    cross = np.sqrt(ratio.variance) / 2 if ratio else 0 * vv
    return [
        matrices(vv, vv / 2, vv / 2, 0 * vv),
        matrices(0 * hh, hh / 2, hh / 2, hh),
        matrices(0 * cross, cross, -cross, 0 * cross),
    ]
