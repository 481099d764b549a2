"""From a capture's responses to one gated echo: find it, and check that it is alone and still."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatd.calibration.state import GRID_POINTS
from scatd.dsp.band import wavenumber
from scatd.dsp.echo import Echo
from scatd.dsp.gate import Gate
from scatd.dsp.profile import (
    DISPLAY_BETA,
    decibels,
    kaiser,
    noise_power,
    peaks,
    range_power,
    range_profile,
)
from scatd.dsp.waveform import Waveform
from scatd_protocol.errors import Refused

MIN_ECHO_DB = 15.0
MAX_MOTION = 0.012  # relative variance of the echo: averaging then loses 0.05 dB
MAX_SECOND_ECHO_DB = -15.0
NEAREST_M = 1.0  # closer echoes are the antenna's own
SEARCH_DEPTH_DB = 20.0
MAX_CANDIDATES = 6
_OFFSET_CELLS = 3  # about zero delay, which the mixer's offset fills

_AIM = (
    "Aim at the target and check its range on the profile (`scatd watch`). "
    "If it was in place when the background was captured, capture that again without it."
)


@dataclass(frozen=True)
class Responses:
    """A capture's frequency responses, the background subtracted."""

    waveform: Waveform
    mean: np.ndarray  # [2, 2, F]
    parts: np.ndarray  # [n, 2, 2, F]: consecutive shares of the capture, which show slow motion
    singles: np.ndarray  # [n, 2, 2, F]: single sweeps, which show vibration


def observe(responses: Responses, range_m: float, gate_m: float) -> Echo:
    """The echo at a range that is taken as exact."""
    waveform = responses.waveform
    gate = Gate(waveform, range_m, gate_m, waveform.calibrated_hz(GRID_POINTS))
    echo = gate(responses.mean)
    where = f"between {range_m - gate_m / 2:.2f} and {range_m + gate_m / 2:.2f} m"
    if echo.echo_range_m is None or decibels(echo.snr.max()) < MIN_ECHO_DB:
        raise Refused(f"there is no echo {where}", _AIM)
    for repeats in (responses.parts, responses.singles):
        _require_still(gate, echo, waveform, repeats)
    if echo.at_edge:
        raise Refused(
            f"an echo lies on an edge of the gate, {where}",
            "Check the range, or change the gate's width with `scatd set --gate-m`.",
        )
    return Echo(echo.frequency_hz, echo.matrix, echo.variance)


def find(
    responses: Responses,
    expected_m: float,
    gate_m: float,
    theory: np.ndarray | None,
    judge: Callable[[Echo], object],
) -> float:
    """The range of the one echo that `judge` does not refuse.

    An echo in the measurement's gate, around `expected_m`, is the target if there is one.
    """
    candidates = _candidates_m(responses)
    expected = [found for found in candidates if abs(found - expected_m) <= gate_m / 2]
    accepted: list[float] = []
    refusals: list[Refused] = []
    for peak_m in expected[:1] or candidates:
        try:
            range_m = peak_m + offset_m(observe(responses, peak_m, gate_m), theory)
            judge(observe(responses, range_m, gate_m))
        except Refused as refusal:
            refusals.append(Refused(f"at {peak_m:.2f} m, {refusal.reason}", refusal.remedy))
            continue
        if all(abs(range_m - other) > gate_m / 2 for other in accepted):
            accepted.append(range_m)
    if len(accepted) > 1:
        ranges = " and ".join(f"{range_m:.2f} m" for range_m in sorted(accepted))
        raise Refused(f"the echoes at {ranges} could each be the target", "Give --range-m.")
    if not accepted:
        raise refusals[0] if refusals else Refused("there is no echo at any range", _AIM)
    return accepted[0]


def offset_m(echo: Echo, theory: np.ndarray | None = None) -> float:
    """How far beyond the reference range the target is, from its co-polarized phase slopes."""
    copol = echo.matrix[:, [0, 1], [0, 1]]
    if theory is not None:
        copol = copol * theory[:, [0, 1], [0, 1]].conj()
    step_rad = np.angle((copol[1:] * copol[:-1].conj()).sum())
    return float(-step_rad / (2 * np.diff(wavenumber(echo.frequency_hz))[0]))


def looks_mirrored(waveform: Waveform, response: np.ndarray) -> bool:
    """Whether the strongest echo is in the far half of the ranges, which is also the negative."""
    power = range_power(response, DISPLAY_BETA).sum(axis=(0, 1))[_OFFSET_CELLS : 1 - _OFFSET_CELLS]
    stands_out = decibels(power.max()) - decibels(np.median(power)) > MIN_ECHO_DB
    return bool(waveform.is_complex and stands_out and power.argmax() > power.size / 2)


def require_alone(reference: Echo) -> None:
    """A sphere's echo over its theory is one point in range; anything more is something else."""
    copol = reference.matrix[:, [0, 1], [0, 1]].T
    power = range_power(copol, 4.0, 8 * copol.shape[1]).sum(axis=0)
    levels_db = decibels(power[peaks(power)[:2]])
    if levels_db.size > 1 and levels_db[1] - levels_db[0] > MAX_SECOND_ECHO_DB:
        raise Refused(
            f"the gate holds a second echo, only {levels_db[0] - levels_db[1]:.0f} dB weaker",
            "Move people and supports away, capture the background again, or narrow the gate.",
        )


def _candidates_m(responses: Responses) -> list[float]:
    waveform = responses.waveform
    range_m, power = range_profile(waveform, responses.mean)
    pooled = np.where(range_m > NEAREST_M, power.sum(axis=(1, 2)), 0)
    noise = noise_power(waveform, responses.mean, 0, waveform.max_range_m).sum()
    noise *= np.sum(kaiser(waveform.band.count, DISPLAY_BETA) ** 2)
    floor = max(noise * 10 ** (MIN_ECHO_DB / 10), pooled.max() / 10 ** (SEARCH_DEPTH_DB / 10))
    found = [index for index in peaks(pooled) if pooled[index] > floor and pooled[index - 1] > 0]
    return [float(range_m[index]) for index in found[:MAX_CANDIDATES]]


def _require_still(gate: Gate, echo: Echo, waveform: Waveform, repeats: np.ndarray) -> None:
    power = np.sum(abs(echo.matrix) ** 2)
    amplitude = np.einsum("nfij,fij->n", gate.again(repeats), echo.matrix.conj()) / power
    scatter = noise_power(waveform, repeats - repeats.mean(axis=0), gate.range_m, gate.range_m)
    noise = scatter.max() * gate.range_m**4 / waveform.band.count * len(echo.matrix) / power
    motion = amplitude.var() - 3 * noise
    if motion > MAX_MOTION:
        raise Refused(
            f"the target is moving: averaging lost {decibels(1 + motion):.2f} dB of its echo",
            "Steady the target and the truck, or wait for the wind to drop.",
        )
