"""Stored calibrations, for people."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from scatd.cli.views.layout import GOOD, WARNING, Row, columns, labelled
from scatd.wording import decibels, settings, shortcomings, utc
from scatd_protocol.fields import CHANNELS

_FREQUENCIES_SHOWN = 5


def history_view(history: Mapping[str, Any]) -> RenderableType:
    table = columns("  ID", "made (UTC)", "step", "technique", "SNR", "lacks")
    for each in history["calibrations"]:
        current = each["id"] == history["current"]
        table.add_row(
            f"{'*' if current else ' '} {each['id']}",
            utc(each["t_ns"]),
            each["step"],
            each["technique"].upper(),
            decibels(each["snr_db"]),
            ", ".join(words.split()[0] for words in shortcomings(each)),
            style=GOOD if current else None,
        )
    return Group(
        table, "The * marks the current one." if history["current"] else "None of these is current."
    )


def detail_view(calibration: Mapping[str, Any]) -> RenderableType:
    parent = f", from {calibration['parent_id']}" if calibration["parent_id"] else ""
    lacks = shortcomings(calibration)
    crosstalk_db = calibration["crosstalk_db"]
    rows: list[Row] = [
        ("Calibration", f"{calibration['id']}, {calibration['technique'].upper()}"),
        ("State", Text(", ".join(lacks) or "complete", WARNING if lacks else GOOD)),
        ("Made", f"{utc(calibration['t_ns'])} UTC by a {calibration['step']} capture{parent}"),
        ("Reference", f"{calibration['reference']}, {utc(calibration['reference_t_ns'])} UTC"),
        ("SNR", decibels(calibration["snr_db"])),
        ("Cross-talk", "not measured" if crosstalk_db is None else decibels(crosstalk_db)),
        ("Radar", settings(calibration["radar"])),
        *(("Note", note) for note in calibration["notes"]),
        *map(_check_row, calibration.get("checks", ())),
    ]
    legend = "Cross-talk C and gains, in dB and degrees (--json gives every frequency):"
    return Group(labelled(rows), "", legend, _coefficients(calibration))


def _check_row(check: Mapping[str, Any]) -> Row:
    outcome, style = ("passed", GOOD) if check["passed"] else ("FAILED", WARNING)
    figures = f"{check['magnitude_db']:.2f} dB, {check['phase_deg']:.1f}°"
    return "Check", Text(
        f"{outcome}, {utc(check['t_ns'])} UTC, {check['target']}: {figures}", style
    )


def _coefficients(calibration: Mapping[str, Any]) -> RenderableType:
    frequency_hz, gain = calibration["frequency_hz"], calibration["gain"]
    table = columns("GHz", "C", "vv", "vh/vv", "hv/vv", "hh/vv", numeric=True)
    for index in np.linspace(0, len(frequency_hz) - 1, _FREQUENCIES_SHOWN).round().astype(int):
        vv, *others = (gain[index][at] for at in CHANNELS.values())
        values = (calibration["crosstalk"][index], vv, *(other / vv for other in others))
        table.add_row(f"{frequency_hz[index] / 1e9:.4f}", *map(_polar, values))
    return table


def _polar(value: complex) -> str:
    if value == 0:
        return "-"
    return f"{20 * np.log10(abs(value)):z.2f} {np.angle(value, deg=True):z4.0f}°"
