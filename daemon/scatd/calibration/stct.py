"""The single-target technique (Sarabandi and Ulaby, 1990), equations (23) to (27)."""

import numpy as np

from scatd.calibration import iact
from scatd.calibration.distortion import Distortion
from scatd.dsp.echo import Echo


def solve(reference: Echo, cross_ratio: np.ndarray) -> Distortion:
    """From a sphere's echo over its theory, and g_vh / g_hv at each frequency.

    With the sphere's own m_vh / m_hv as the ratio, this is the paper's solution. The root of its
    a = m_vh·m_hv / (m_vv·m_hh) is taken through the gains, which never pass through zero, so a
    null in C cannot throw the branch.
    """
    gain = iact.solve(reference, cross_ratio).gain  # too large by 1 + C²
    echo = reference.matrix / gain
    root_a = (echo[:, 0, 1] + echo[:, 1, 0]) / 2
    crosstalk = root_a / (1 + np.sqrt(1 - root_a**2))  # (27), without its cancellation
    gain = gain / (1 + crosstalk**2)[:, None, None]
    return Distortion.single_antenna(reference.frequency_hz, gain, crosstalk)


def crosstalk_variance(reference: Echo) -> np.ndarray:
    """The noise in C at each frequency. To first order C = √a / 2, so δC/C = δa / 2a."""
    copol = abs(reference.matrix[:, 0, 0] * reference.matrix[:, 1, 1])
    return np.sqrt(reference.variance[:, 0, 1] * reference.variance[:, 1, 0]) / copol / 8


def crosstalk_magnitude(reference: Echo) -> float:
    """|C| over the band, noise included. It needs no ratio and no branch."""
    m = reference.matrix
    a = abs(m[:, 0, 1] * m[:, 1, 0]).mean() / abs(m[:, 0, 0] * m[:, 1, 1]).mean()
    return float(np.sqrt(a) / 2)
