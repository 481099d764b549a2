"""The isolated-antenna technique (Sarabandi, Ulaby and Tassoudji, 1990): C is taken as zero."""

import numpy as np

from scatd.calibration.distortion import Distortion, continuous_log, matrices
from scatd.dsp.echo import Echo


def solve(reference: Echo, cross_ratio: np.ndarray) -> Distortion:
    """From a sphere's echo over its theory, and g_vh / g_hv at each frequency.

    g_vh·g_hv = g_vv·g_hh gives the cross-polarized gains up to a square root. Its branch is
    followed across the band, so one sign is left open for the whole band.
    """
    vv, hh = reference.matrix[:, 0, 0], reference.matrix[:, 1, 1]
    vh = vv * np.exp(continuous_log(cross_ratio * hh / vv) / 2)
    gain = matrices(vv, vh, vh / cross_ratio, hh)
    return Distortion.single_antenna(reference.frequency_hz, gain, np.zeros_like(vv))
