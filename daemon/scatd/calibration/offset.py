"""The apparent range of a target that was put into the scene, wherever the cables place it."""

from dataclasses import replace

import numpy as np

from scatd.calibration import observe
from scatd.dsp.profile import decibels, peaks, range_profile
from scatd_protocol.errors import Refused

MIN_LEAD_DB = 10.0  # of the target over any other new echo
_NEW = 0.1  # of the background's power; less is an old echo that has drifted


def apparent_range_m(
    responses: observe.Responses, background: np.ndarray, theory: np.ndarray, gate_m: float
) -> float:
    """To the point that `theory` refers to, such as a sphere's centre. The mean of vv and hh."""
    waveform = replace(responses.waveform, range_offset_m=0.0)
    range_m, power = range_profile(waveform, responses.mean)
    new, old = power.sum(axis=(1, 2)), range_profile(waveform, background)[1].sum(axis=(1, 2))
    found = [index for index in peaks(new) if index and new[index] > _NEW * old[index]]
    if not found:
        raise Refused("there is no new echo at any range", "Put the target in the beam.")
    peak_m = float(range_m[found[0]])
    echo = observe.observe(replace(responses, waveform=waveform), peak_m, gate_m)
    for other in found[1:]:
        lead_db = decibels(new[found[0]] / new[other])
        if lead_db < MIN_LEAD_DB and abs(range_m[other] - peak_m) > gate_m / 2:
            raise Refused(
                f"the new echoes at apparent ranges of {peak_m:.2f} and {range_m[other]:.2f} m "
                "could each be the target",
                "Move people away, and capture the background again.",
            )
    return peak_m + observe.offset_m(echo, theory)
