"""A sign capture: a tilted cylinder tells C from -C."""

from dataclasses import replace

import numpy as np

from scatd.calibration.depolarizer import with_depolarizer
from scatd.calibration.distortion import CROSS_NEGATED
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.skew import Skew
from scatd.calibration.state import Calibration
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.echo import Echo
from scatd_protocol.errors import Refused

MIN_FIT = 0.85
MIN_CONTRAST = 0.1  # between the two signs' theories, on the scale of the fit


def is_telling(theory: np.ndarray) -> bool:
    """Whether a target looks different under the two signs."""
    return _fit(theory, theory * CROSS_NEGATED) <= 1 - MIN_CONTRAST


def require_telling(theory: np.ndarray) -> None:
    if not is_telling(theory):
        raise Refused(
            "this cylinder's cross-polarized echo is too weak to tell the sign",
            "Tilt it by about 45°, and use one thinner than a third of a wavelength.",
        )


def with_sign(
    calibration: Calibration, echo: Echo, theory: np.ndarray, overrule: bool = False
) -> Calibration:
    """The calibration with the sign under which the echo matches the cylinder's theory.

    The cylinder is a depolarizer too, and a far better one than a sphere, so it also refines the
    cross-polarized gains.
    """
    require_telling(theory)
    kept = calibration
    if not calibration.neighbours:
        kept = with_depolarizer(calibration, CrossRatio.of_echo(echo))
    other = kept.flipped()
    fits = [_fit(each.distortion.correct(echo.matrix), theory) for each in (kept, other)]
    if max(fits) < MIN_FIT or abs(fits[0] - fits[1]) < MIN_CONTRAST / 2:
        raise Refused(
            f"the echo does not single out a sign: it matches that cylinder by {max(fits):.0%} "
            f"with one and {min(fits):.0%} with the other",
            "Check the tilt and the diameter, and that the cylinder is broadside to the beam. "
            "If they are right, capture the sphere again.",
        )
    if calibration.sign_resolved and fits[1] > fits[0] and not overrule:
        raise Refused(
            "the cylinder gives the opposite of the stored sign",
            "Check the sense of the tilt: positive turns the axis from v towards h. "
            "If the stored sign is the wrong one, capture again with --afresh.",
        )
    return replace(kept if fits[0] > fits[1] else other, sign_resolved=True)


def with_measured_skew(calibration: Calibration, echo: Echo) -> Calibration:
    """With the unequal cross-talk that this cylinder shows, where that stands out of the noise."""
    if calibration.ignores_crosstalk:
        return calibration
    plain = calibration.with_skew(None)
    s = plain.distortion.correct(echo.matrix)
    variance = plain.distortion.correct_variance(echo.variance)
    skew = Skew.of_cylinder(s, variance + Uncertainty(plain, echo.frequency_hz).variance(s))
    return plain.with_skew(skew) if skew.stands_out else plain


def _fit(s: np.ndarray, theory: np.ndarray) -> float:
    """1 for matrices alike but for a factor at each frequency, so range and aim do not matter."""
    overlap = abs((s * theory.conj()).sum(axis=(1, 2))) ** 2
    norms = (abs(s) ** 2).sum(axis=(1, 2)) * (abs(theory) ** 2).sum(axis=(1, 2))
    return float((overlap / norms).mean())
