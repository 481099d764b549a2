"""The calibration report: what it says, and in which order."""

from pathlib import Path
from typing import Any

import numpy as np

from scatd import __version__
from scatd.plots import calibration as figures
from scatd.plots import evidence
from scatd.plots.page import Page
from scatd.plots.pattern import maps, middle
from scatd.plots.style import styled
from scatd.store.documents import Document
from scatd.store.entries import CalibrationEntry
from scatd.store.history import read_checks
from scatd.store.patterns import PatternEntry
from scatd.wording import decibels, utc
from scatd_protocol.fields import CHANNELS

CHECKS_DRAWN = 3


def report(directory: Path, entry: CalibrationEntry, pattern: PatternEntry | None = None) -> str:
    page, details = Page(f"Calibration {entry.id}"), entry.details()
    checks = read_checks(directory, entry.id)
    with styled():
        _summary(page, entry, details, checks)
        _crosstalk(page, entry, details)
        _gains(page, entry, details)
        _profile(page, entry, evidence.reference_profiles(directory, entry))
        _checks(page, checks)
        _drift(page, entry, evidence.drift(directory, entry))
        if pattern:
            _pattern(page, pattern)
    page.heading("Radar settings")
    page.facts({key: _setting(value) for key, value in entry.setup.items()})
    page.paragraph(f"Made by scatd {__version__}.")
    return page.html()


def _summary(
    page: Page, entry: CalibrationEntry, details: dict[str, Any], checks: list[Document]
) -> None:
    failed = sum(not check["passed"] for check in checks)
    if checks and not checks[-1]["passed"]:
        page.warning("The latest check FAILED. Check the target's aim, or calibrate again.")
    if not details["sign_resolved"]:
        page.warning("The sign is unresolved: vh and hv may be 180° off. Run `scatd capture sign`.")
    if not details["crosspol_calibrated"]:
        page.warning("vh and hv are uncalibrated. Run `scatd capture depolarizer`.")
    parent = f", after {entry.parent_id}" if entry.parent_id else ""
    page.facts(
        {
            "technique": details["technique"],
            "made": f"{utc(entry.t_ns)} UTC, by the {entry.step} capture{parent}",
            "reference": f"{entry.reference}, {utc(entry.reference_t_ns)} UTC",
            "signal to noise": decibels(details["snr_db"]),
            "cross-talk": decibels(details["crosstalk_db"]),
            "background": entry.background_id or "none",
            "checks": f"{len(checks) - failed} passed, {failed} failed" if checks else "none",
        }
    )
    for note in entry.notes:
        page.paragraph(note)


def _crosstalk(page: Page, entry: CalibrationEntry, details: dict[str, Any]) -> None:
    page.heading("Cross-talk")
    distortion, skew_deg = entry.calibration.distortion, details["skew_deg"]
    if details["technique"] == "iact":
        page.paragraph("The isolated-antenna technique (IACT) has no C: it corrects no cross-talk.")
    else:
        with_terms = details["technique"] != "stct" or skew_deg is not None
        page.figure(
            figures.crosstalk(distortion, details["crosstalk_error"], with_terms),
            ("C is the mean of the four cross-talk terms. " if with_terms else "")
            + "The shading is one standard error, often thinner than the line. A standard error "
            "is the r.m.s. magnitude of the complex error that noise leaves. It does not cover "
            "a faulty target, its support, or later drift.",
        )
    if skew_deg is not None:
        skew_db = decibels(10 * np.log10(np.mean(abs(2 * np.radians(skew_deg)) ** 2) + 1e-30))
        page.paragraph(f"Unequal cross-talk is corrected: Im(C1 - C2) is {skew_db}, r.m.s.")


def _gains(page: Page, entry: CalibrationEntry, details: dict[str, Any]) -> None:
    page.heading("Gains")
    distortion = entry.calibration.distortion
    delays = ", ".join(f"{name} {distortion.delay_m[at]:z.3f} m" for name, at in CHANNELS.items())
    caption = (
        f"Each channel's bulk delay is taken out of its phase, about mid-band. As range: {delays}. "
        "A standard error of 1 % is 0.06 dB and 0.4°."
    )
    error = details["gain_error"]
    if not details["crosspol_calibrated"]:
        error = np.where(np.eye(2, dtype=bool), error, np.nan)
        caption += " The gains of vh and hv are assumed, not measured, so they have no error here."
    page.figure(figures.gains(distortion, error), caption)


def _profile(page: Page, entry: CalibrationEntry, profiles: evidence.Profiles | None) -> None:
    page.heading("Range profile")
    if profiles is None:
        page.paragraph("The raw data of the reference capture is not in the store.")
        return
    range_m, gate_m = entry.reference_range_m, entry.gate_m
    gate = "The gate was not recorded."
    if range_m is not None and gate_m:
        gate = f"The gate is {gate_m:.2f} m wide, at {range_m:.2f} m."
    page.figure(
        figures.profile(profiles, range_m, gate_m),
        f"The reference capture, before the background is subtracted. {gate}",
    )


def _checks(page: Page, checks: list[Document]) -> None:
    page.heading("Checks")
    if not checks:
        page.paragraph("This calibration has not been checked. `scatd verify` does that.")
        return

    def cell(check: Document, key: str, digits: int) -> str:
        value = check[key]
        return "-" if value is None else f"{value:.{digits}f} ({check['limits'][key]:g})"

    digits = {"magnitude_db": 2, "phase_deg": 1, "isolation_db": 1}
    page.table(
        ["UTC", "target", "result", "error, dB", "error, deg", "isolation, dB"],
        (
            [utc(it["t_ns"]), it["target"], _result(it), *(cell(it, *d) for d in digits.items())]
            for it in reversed(checks)
        ),
    )
    page.paragraph(
        "Limits are in brackets. Errors are the worst at any frequency; isolation is a band mean."
    )
    for it in reversed(checks[-CHECKS_DRAWN:]):
        page.figure(figures.check(it), f"{utc(it['t_ns'])} UTC, {it['target']}: {_result(it)}.")


def _drift(page: Page, entry: CalibrationEntry, drift: evidence.Drift) -> None:
    page.heading("Drift")
    if len(drift.changes) < 2:
        page.paragraph("No other reference capture was made under these radar settings.")
    else:
        page.figure(
            figures.drift(drift.changes, entry.reference_t_ns),
            f"{len(drift.changes)} reference captures, as band means, each against this one "
            "(dashed). The change in C is the r.m.s. difference, with whichever sign of C is "
            "nearer. C belongs to the antenna, and should stay put while the gains drift.",
        )
    if drift.other_settings:
        page.paragraph(f"Calibrations left out for other radar settings: {drift.other_settings}.")
    if drift.damaged:
        page.warning(f"Calibrations left out because their files are damaged: {drift.damaged}.")


def _pattern(page: Page, pattern: PatternEntry) -> None:
    page.heading("Antenna pattern")
    scanned = pattern.scanned
    page.facts(
        {
            "pattern": pattern.id,
            "made": f"{utc(pattern.t_ns)} UTC, through calibration {pattern.calibration_id}",
            "target": f"{pattern.diameter_m:g} m sphere at {scanned.range_m:.2f} m",
            "directions": len(scanned.direction),
            "squint of h from v": "{:z.2f}° up, {:z.2f}° right".format(*pattern.squint_deg),
            "noise and clutter": f"could pass for a vh/vv of {decibels(pattern.floor_db)}",
        }
    )
    for note in pattern.notes:
        page.paragraph(note)
    page.figure(
        maps(pattern),
        f"One way, at {scanned.frequency_hz[middle(pattern)] / 1e9:.3f} GHz, seen from behind the "
        "antenna. The dots are the directions that were measured.",
    )
    page.table(
        ["GHz", "height of the beam, deg", "width, deg"],
        (
            [f"{hertz / 1e9:.3f}", f"{up_deg:.2f}", f"{right_deg:.2f}"]
            for hertz, (up_deg, right_deg) in zip(
                scanned.frequency_hz, pattern.width_deg, strict=True
            )
        ),
    )
    page.paragraph("These are of the Gaussian that fits the main lobe. Terrain uses the whole map.")


def _result(check: Document) -> str:
    return "passed" if check["passed"] else "FAILED"


def _setting(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
