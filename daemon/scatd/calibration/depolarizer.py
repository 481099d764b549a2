"""A depolarizer capture: any reciprocal target with a cross-polarized echo."""

import numpy as np

from scatd.calibration.ratio import CrossRatio
from scatd.calibration.refresh import MEASURABLE_DB
from scatd.calibration.state import Calibration, aligned, solved
from scatd.dsp.profile import decibels
from scatd_protocol.errors import Refused

MAX_RATIO_DRIFT = 0.1  # 0.8 dB or 6°, on top of the noise


def with_depolarizer(calibration: Calibration, measured: CrossRatio) -> Calibration:
    """The calibration with its cross-polarized gains set, or refined, by this ratio."""
    if calibration.neighbours:
        raise Refused(f"a {calibration.technique} calibration has no use for a depolarizer")
    known = calibration.cross_ratio
    ratio = measured
    if known:
        _require_no_drift(known, measured)
        ratio = known.pooled(measured)
    bridged = ratio.bridged() if decibels(measured.snr) >= MEASURABLE_DB else None
    if bridged is None:
        raise Refused(
            f"the cross-polarized echo is too weak: {decibels(measured.snr):.0f} dB over the "
            f"noise, where {MEASURABLE_DB:.0f} dB is needed across the band",
            "Use a target that depolarizes more, such as a rod or a wire mesh tilted by 45°, "
            "bring it nearer, or average more --sweeps.",
        )
    has_crosstalk = calibration.crosstalk is not None
    new = solved(calibration.reference, bridged, calibration.technique, has_crosstalk)
    return aligned(new, calibration) if known else new


def _require_no_drift(known: CrossRatio, measured: CrossRatio) -> None:
    change = np.median(abs(np.log(measured.value / known.value)))
    if change > MAX_RATIO_DRIFT + 3 * np.sqrt(np.median(known.variance + measured.variance)):
        raise Refused(
            f"vh/hv differs from the calibration's by {change:.0%}: the channels have drifted "
            "since the sphere was captured",
            "Capture the background and the sphere again, and then this target.",
        )
