"""A sphere or trihedral capture: judge it, solve it, and carry the sign over from the last one."""

from dataclasses import replace

import numpy as np

from scatd.calibration import stct
from scatd.calibration.distortion import resample
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.regain import ratio_error, with_new_gains
from scatd.calibration.state import Calibration, aligned, solved
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.echo import Echo
from scatd.dsp.profile import decibels
from scatd_protocol.errors import Refused

MIN_SNR_DB = 25.0
MEASURABLE_DB = 20.0  # the cross-polarized echo over its noise, for C to count as measured
STILL_MEASURABLE_DB = 14.0  # once C is known, so that a borderline antenna does not flip-flop
_NO_ECHO_DB = -150.0  # under any receiver's noise: the channels hold only zeros
MAX_CROSSTALK_DB = -12.0
MAX_IMBALANCE_DB = 12.0
CROSSTALK_TOLERANCE = 0.05  # of |C|, on top of the noise: at -25 dB that leaves 45 dB of isolation
MAX_GAIN_CHANGE_DB = 5.0  # a sphere of half or twice the stated size is 6 dB
DOUBTFUL_GAIN_CHANGE_DB = 2.0
NOTED_GAIN_CHANGE_DB = 1.0
STEADY_IMBALANCE = 0.03  # 0.25 dB or 1.7°
SURE_RATIO, USABLE_RATIO = (
    0.01,
    0.05,
)  # errors of vh/hv, as a sphere gives it under stored cross-talk

_CHECK_TARGET = "Check that the sphere, and nothing else, is in the beam at that range"
_AFRESH = (
    "If the antenna was changed, or the stored calibration is the wrong one, capture again with "
    "--afresh, and then resolve the sign."
)


def with_reference(
    reference: Echo,
    previous: Calibration | None,
    technique: str = "auto",
    check_gain: bool = True,
    drift_db: float = 0.0,
) -> tuple[Calibration, list[str]]:
    """The new calibration and notes for the user, from a sphere's echo over its theory.

    `drift_db` is the change of gain since `previous` that the calibration loop accounts for.
    """
    require_sphere_like(reference)
    known = previous is not None and previous.crosstalk is not None
    own = CrossRatio.of_echo(reference)
    measurable = decibels(own.snr) >= (STILL_MEASURABLE_DB if known else MEASURABLE_DB)
    ratio = own.bridged() if measurable else None
    if previous and previous.neighbours and technique == "auto":
        new = _keep_antenna(reference, previous, ratio)
        notes = [f"The cross-talk of the {new.technique} calibration is kept."]
        return new, notes + _judge_gain(reference, previous, check_gain, drift_db)
    if ratio is None and (known or technique == "stct"):
        raise Refused(
            f"the cross-talk cannot be measured: its echo is {decibels(own.snr):.0f} dB over the "
            "noise" + (", but the stored calibration has a measured C" if known else ""),
            "Average more --sweeps, or bring the sphere nearer. "
            + (_AFRESH if known else "For a well-isolated antenna use --technique iact."),
        )
    chosen = "stct" if ratio and technique != "iact" else "iact"
    new = solved(reference, ratio, chosen, has_crosstalk=ratio is not None)
    notes = [_why(new, own.snr)]
    if previous is None:
        return new, notes
    if previous.neighbours:
        notes.append(
            f"The cross-talk terms of the {previous.technique} calibration give way to one C: "
            "capture the sign again, in case they are unequal."
        )
    if new.crosstalk is not None and not known:
        _require_hidden_before(reference, previous)
    if known:
        new = _keep_sign_by_crosstalk(new, previous)
    elif _imbalance_is_steady(reference, previous):
        new = _keep_cross_gains(new, previous)
    elif previous.cross_ratio:
        notes.append(
            "The channels have drifted apart, and without cross-talk a sphere cannot follow the "
            "cross-polarized ones or their sign."
        )
    return new, notes + _judge_gain(reference, previous, check_gain, drift_db)


def require_sphere_like(reference: Echo) -> None:
    """What can be told with no earlier calibration to compare with."""
    snr_db = decibels(reference.snr.diagonal())
    if snr_db.max() < MIN_SNR_DB:
        raise Refused(
            f"the echo is only {snr_db.max():.0f} dB over the noise; {MIN_SNR_DB:.0f} dB is needed",
            "Aim at the sphere, bring it nearer, or average more --sweeps.",
        )
    vv_db, hh_db = _copol_db(reference)
    if abs(vv_db - hh_db) > MAX_IMBALANCE_DB:
        raise Refused(
            f"this is not a sphere: vv and hh differ by {abs(vv_db - hh_db):.0f} dB",
            f"{_CHECK_TARGET}, and that both channels are connected.",
        )
    crosstalk_db = 2 * decibels(stct.crosstalk_magnitude(reference))
    if crosstalk_db > MAX_CROSSTALK_DB:
        raise Refused(
            f"this is not a sphere: it depolarizes like a cross-talk of {crosstalk_db:.0f} dB",
            f"{_CHECK_TARGET}, and capture the background first.",
        )


def gain_change_db(reference: Echo, previous: Calibration) -> np.ndarray:
    """Of vv and hh."""
    return _copol_db(reference) - _copol_db(previous.reference)


def _why(new: Calibration, cross_snr: float) -> str:
    level_db = 2 * decibels(stct.crosstalk_magnitude(new.reference))
    over_db = max(float(decibels(cross_snr)), 0)
    if new.crosstalk is None:
        bound = f" Up to {level_db:.0f} dB of it may remain uncorrected."
        return (
            f"IACT: no cross-talk is measurable across the band (its echo is {over_db:.0f} dB over "
            f"the noise; {MEASURABLE_DB:.0f} dB is needed)."
        ) + (bound if level_db > _NO_ECHO_DB else "")
    found = f"the cross-talk is {level_db:.1f} dB, measured {over_db:.0f} dB over the noise"
    return f"STCT: {found}." if new.technique == "stct" else f"IACT, as asked, though {found}."


def _keep_sign_by_crosstalk(new: Calibration, previous: Calibration) -> Calibration:
    """C belongs to the antenna, so the new one must be the stored one or its negative."""
    assert new.crosstalk is not None
    assert previous.crosstalk is not None
    stored = resample(
        previous.crosstalk, previous.reference.frequency_hz, new.reference.frequency_hz
    )
    if np.vdot(stored, new.crosstalk).real < 0:
        new = new.flipped()
    size = _rms(stored)
    noise = sum(stct.crosstalk_variance(each.reference).mean() for each in (new, previous))
    misfit = _rms(new.crosstalk - stored)
    if misfit > CROSSTALK_TOLERANCE * size + 3 * np.sqrt(noise):
        raise Refused(
            f"the cross-talk differs from the stored one by {misfit / size:.0%}: "
            "the target is not a sphere, or the antenna has changed",
            f"{_CHECK_TARGET}, and renew the background. {_AFRESH}",
        )
    return new.inheriting(previous)


def _keep_antenna(reference: Echo, previous: Calibration, ratio: CrossRatio | None) -> Calibration:
    steady = _imbalance_is_steady(reference, previous)
    if ratio and ratio_error(previous, reference, ratio) > (SURE_RATIO if steady else USABLE_RATIO):
        ratio = None
    if ratio is None and not steady:
        raise Refused(
            "the channels have drifted apart, and the sphere's cross-polarized echo is too weak "
            "to follow them",
            f"Average more --sweeps, or repeat the {previous.technique} calibration.",
        )
    new, misfit = with_new_gains(reference, previous, ratio)
    stated = Uncertainty(previous, reference.frequency_hz).crosstalk
    noise = np.sqrt(np.mean(2 * stct.crosstalk_variance(reference) + stated**2))
    if misfit > CROSSTALK_TOLERANCE * _rms(previous.distortion.crosstalk) + 3 * noise:
        raise Refused(
            "the cross-talk differs from the stored one: the target is not a sphere, or the "
            "antenna has changed",
            f"{_CHECK_TARGET}, and renew the background. {_AFRESH}",
        )
    return new


def _require_hidden_before(reference: Echo, previous: Calibration) -> None:
    """A newly measurable C must be small enough to have hidden in the last capture's noise."""
    now, bound = (stct.crosstalk_magnitude(each) for each in (reference, previous.reference))
    if now > 3 * bound:
        raise Refused(
            f"the cross-talk reads {2 * decibels(now):.0f} dB, but was under "
            f"{2 * decibels(bound):.0f} dB: the target is not a sphere, or the antenna has changed",
            f"{_CHECK_TARGET}, and renew the background. {_AFRESH}",
        )


def _imbalance_is_steady(reference: Echo, previous: Calibration) -> bool:
    """Whether hh/vv is as when vh/hv was measured: a sphere's only sign that vh/hv is, too."""
    if not np.array_equal(reference.frequency_hz, previous.reference.frequency_hz):
        return False
    now = reference.matrix[:, 1, 1] / reference.matrix[:, 0, 0]
    return _rms(now / previous.imbalance_at_ratio - 1) < STEADY_IMBALANCE


def _keep_cross_gains(new: Calibration, previous: Calibration) -> Calibration:
    if previous.cross_ratio is None:
        return new
    ratio = new.cross_ratio or previous.cross_ratio
    kept = aligned(solved(new.reference, ratio, new.technique, new.crosstalk is not None), previous)
    return kept if new.cross_ratio else replace(kept, ratio_imbalance=previous.imbalance_at_ratio)


def _judge_gain(reference: Echo, previous: Calibration, refuse: bool, drift_db: float) -> list[str]:
    change_db = gain_change_db(reference, previous) - drift_db
    change = (
        f"is {change_db[0]:+.1f} dB (vv) and {change_db[1]:+.1f} dB (hh) from what the stored "
        "calibration expects"
    )
    if refuse and abs(change_db.mean()) > MAX_GAIN_CHANGE_DB:
        raise Refused(
            f"the echo {change}",
            "Check the target's size, its range and the aim. If the radar's gain was changed, "
            "capture again with --accept-gain-change.",
        )
    if abs(change_db).max() > NOTED_GAIN_CHANGE_DB:
        return [f"The echo {change}. If that is not drift, check the target and the aim."]
    return []


def _copol_db(reference: Echo) -> np.ndarray:
    return decibels((abs(reference.matrix) ** 2).mean(axis=0).diagonal())


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(abs(values) ** 2)))
