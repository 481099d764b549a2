"""Captures of a known target: one of a set to calibrate from, a check, or the range offset."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from scatd.calibration import general, reference
from scatd.calibration.accuracy import Accuracy
from scatd.calibration.observe import Responses
from scatd.calibration.offset import apparent_range_m
from scatd.calibration.state import GRID_POINTS
from scatd.calibration.uncertainty import Uncertainty
from scatd.captures.requests import OffsetRequest, VerifyRequest
from scatd.dsp.echo import Echo
from scatd.store.documents import Document
from scatd.store.entries import BackgroundEntry, CalibrationEntry, Setup, setup_changes
from scatd_protocol.errors import Refused

OFFSETS = "offsets"
SET_SPAN_S = 3600  # the channels drift apart, so a set is captured within this time
MAX_TARGETS = 12
_SURE_LEVEL_FIRST = ("sphere", "trihedral", "plate", "dihedral", "cylinder")


@dataclass(frozen=True)
class Finding:
    """What a capture learned that changes no calibration."""

    folder: str  # under the storage directory
    document: Document
    summary: str
    notes: list[str]


def range_offset(
    request: OffsetRequest, responses: Responses, background: BackgroundEntry | None, gate_m: float
) -> Finding:
    if background is None:
        raise Refused(
            "without a background, the target cannot be told from the scene's other echoes",
            "Take the target away, and capture the background first.",
        )
    waveform = responses.waveform
    theory = request.known.scattering(waveform.calibrated_hz(GRID_POINTS))
    apparent_m = apparent_range_m(responses, background.response, theory, gate_m)
    reference.require_added(
        responses, background.response, apparent_m - waveform.range_offset_m, gate_m
    )
    offset_m = round(apparent_m - request.range_m, 3)
    label = f"{request.known} at {request.range_m:g} m"
    notes = [
        f"It is set to {waveform.range_offset_m:g}. To change it, edit [radar] and restart scatd; "
        "then capture the background and the reference again.",
        "It is only as right as the target's stated range and size.",
    ]
    if offset_m < -waveform.band.cell_m:
        notes.append(
            "Cables cannot make it negative. Check the range; if that is right, the echo may have "
            f"folded back from beyond {waveform.band.unambiguous_m:.1f} m: take more samples."
        )
    document = {"target": label, "apparent_range_m": apparent_m, "range_offset_m": offset_m}
    return Finding(OFFSETS, document, f"range_offset_m = {offset_m:z.3f}, by a {label}.", notes)


def check(request: VerifyRequest, entry: CalibrationEntry, echo: Echo, range_m: float) -> Document:
    theory = request.known.scattering(echo.frequency_hz)
    distortion = entry.calibration.distortion
    s = distortion.correct(echo.matrix)
    variance = distortion.correct_variance(echo.variance)
    limits = Accuracy(request.limit_db, request.limit_deg, request.limit_isolation_db)
    if not _noise_alone(theory, np.sqrt(variance)).meets(limits):
        raise Refused(
            "the echo is too near the noise to check the calibration to these limits",
            "Average more --sweeps, or use a larger or nearer target.",
        )
    found = Accuracy.of(s, theory)
    doubts = reference.doubts(request.known, range_m, echo.frequency_hz)
    if doubts and not found.meets(limits):
        raise Refused(
            "the target does not read as theory says, but may itself be to blame",
            " ".join(doubts.values()),
        )
    variance = variance + Uncertainty(entry.calibration, echo.frequency_hz).variance(s)
    return asdict(found) | {
        "isolation_db": found.isolation_db if np.isfinite(found.isolation_db) else None,
        "passed": found.meets(limits),
        "limits": asdict(limits),
        "calibration_id": entry.id,
        "frequency_hz": echo.frequency_hz,
        "s": s,
        "s_error": np.sqrt(variance),
        "theory": theory,
    }


def verdict(found: Document) -> str:
    limits, isolation_db = found["limits"], found["isolation_db"]
    figures = [
        f"{found['magnitude_db']:.2f} dB (limit {limits['magnitude_db']:g})",
        f"{found['phase_deg']:.1f}° (limit {limits['phase_deg']:g})",
    ]
    if isolation_db is not None:
        figures.append(f"isolation {isolation_db:.0f} dB (limit {limits['isolation_db']:g})")
    outcome = "PASSED" if found["passed"] else "FAILED"
    return f"Calibration {found['calibration_id']} {outcome}: {', '.join(figures)}."


def latest_set(observations: dict[str, Document], setup: Setup) -> dict[str, Document]:
    """Those made under these radar settings, within an hour of the newest."""
    fitting = {
        name: it for name, it in observations.items() if not setup_changes(it["setup"], setup)
    }
    newest_ns = next(reversed(fitting.values()))["t_ns"] if fitting else 0
    return {
        name: it for name, it in fitting.items() if abs(it["t_ns"] - newest_ns) < SET_SPAN_S * 1e9
    }


def calibration_from(observations: dict[str, Document], setup: Setup) -> CalibrationEntry:
    if not 3 <= len(observations) <= MAX_TARGETS:
        raise Refused(
            f"it takes 3 to {MAX_TARGETS} known targets, and there are {len(observations)}",
            "Capture each with `scatd capture known`, within an hour, or name their ids.",
        )
    for name, each in observations.items():
        if changes := setup_changes(each["setup"], setup):
            raise Refused(f"target {name} was captured under other radar settings: {changes}")
    ordered: list[dict[str, Any]] = sorted(
        observations.values(), key=lambda each: _SURE_LEVEL_FIRST.index(each["shape"])
    )
    calibration, misfit = general.solve(
        [Echo(**each["echo"]) for each in ordered], [each["theory"] for each in ordered]
    )
    level = ordered[0]  # the others' levels are free, so their near fields do no harm
    doubts = level.get("reference_doubts", {})
    listing = "; ".join(f"{name}, {each['target']}" for name, each in observations.items())
    return CalibrationEntry(
        id="",
        parent_id=None,
        t_ns=max(each["t_ns"] for each in ordered),
        reference_t_ns=level["t_ns"],
        step="known",
        reference=level["target"],
        notes=[
            f"Solved from {listing}.",
            f"The fit leaves {misfit:.2%} of the echoes unexplained.",
            *doubts.values(),
        ],
        setup=level["setup"],
        background_id=level["background_id"],
        calibration=calibration,
        reference_range_m=level["range_m"],
        gate_m=level["gate_m"],
        loop=level["loop"],
        sweep=level.get("sweep"),
        echo_range_m=level.get("echo_range_m"),
        echo_gain=level.get("echo_gain", 1.0),
        alignment_unknown=any(each.get("alignment_unknown") for each in ordered),
        reference_doubts=doubts,
    )


def _noise_alone(theory: np.ndarray, error: np.ndarray) -> Accuracy:
    """What two standard errors would do to a perfect calibration."""
    along = 2 * error * np.exp(1j * np.angle(theory))
    across = 1j * along * [[1, -1], [-1, -1]]
    return Accuracy.worst(Accuracy.of(theory + each, theory) for each in (along, across))
