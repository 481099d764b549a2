"""Whether a known target's echo can stand for its theory."""

import numpy as np

from scatd.calibration import stct
from scatd.calibration.observe import Responses
from scatd.calibration.targets import Target
from scatd.dsp.band import LIGHT_M_S
from scatd.dsp.echo import Echo
from scatd.dsp.profile import decibels, range_profile
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

MAX_CURVATURE_DB = 0.4
MIN_WAVELENGTHS = 2.0  # across a face, for physical optics
_WEAKER = 0.5


def nearest_m(target: Target, frequency_hz: np.ndarray) -> float:
    """The least range at which the target's far-field theory holds.

    A straight extent D adds its echoes in phase only beyond 2D²/λ. A curved one echoes from its
    specular point alone, and needs no such distance. That point is a radius a nearer than the
    centre, though, which raises the power by r / (r − a) for each direction in which it curves.
    """
    flat_m = 2 * target.straight_m**2 * frequency_hz.max() / LIGHT_M_S
    curvatures = {"sphere": 2, "cylinder": 1}.get(target.shape)
    if curvatures is None:
        return flat_m
    radius_m = target.sizes["diameter_m"] / 2
    return max(flat_m, radius_m / (1 - 10 ** (-MAX_CURVATURE_DB / 10 / curvatures)))


def doubts(target: Target, range_m: float, frequency_hz: np.ndarray) -> dict[str, str]:
    """About the target that sets a calibration's level: flags, each with its advice."""
    found = {}
    if range_m < (least_m := nearest_m(target, frequency_hz)):
        found[Flag.REFERENCE_NEAR_FIELD.value] = (
            f"The {target} is in its own near field at {range_m:.1f} m, so every level is off: "
            f"move it beyond {least_m:.1f} m, or use a smaller one."
        )
    wavelengths = min(target.sizes[key] for key in target.sizes.keys() - {"tilt_deg"})
    wavelengths *= frequency_hz.min() / LIGHT_M_S
    if target.shape in ("trihedral", "plate", "dihedral") and wavelengths < MIN_WAVELENGTHS:
        found[Flag.REFERENCE_DOUBTFUL.value] = (
            f"The {target} is only {wavelengths:.1f} wavelengths across, too few for its theory: "
            f"use a sphere, or one of over {MIN_WAVELENGTHS:g}."
        )
    return found


def depolarizes(reference: Echo, max_crosstalk_db: float) -> dict[str, str]:
    """A tilted cylinder looks just like a sphere behind an antenna with much cross-talk."""
    crosstalk_db = 2 * decibels(stct.crosstalk_magnitude(reference))
    if crosstalk_db <= max_crosstalk_db:
        return {}
    advice = (
        f"The reference depolarizes like a cross-talk of {crosstalk_db:.0f} dB, as a tilted "
        "cylinder would: check that it is the right target. If the antenna is that poor, raise "
        "calibration.max_crosstalk_db and calibrate again."
    )
    return {Flag.REFERENCE_DOUBTFUL.value: advice}


def require_added(
    responses: Responses, background: np.ndarray, range_m: float, gate_m: float
) -> None:
    """An echo that was taken away leaves the same difference as one put there, but for its sign."""
    scenes = responses.mean, background, responses.mean + background
    profiles = [range_profile(responses.waveform, scene) for scene in scenes]
    inside = abs(profiles[0][0] - range_m) <= gate_m / 2
    difference, before, after = (power[inside].sum(axis=(1, 2)) for _, power in profiles)
    peak = difference.argmax()
    if after[peak] < _WEAKER * min(before[peak], difference[peak]):
        raise Refused(
            f"the echo at {range_m:.2f} m is in the background, and not in this capture",
            "The two are swapped, or the target was in place for the background.",
        )
