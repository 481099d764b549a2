"""The screen of `scatd watch`, made to fit 80 columns by 24 lines."""

import numpy as np
from numpy.typing import NDArray
from rich.console import Group, RenderableType
from rich.text import Text

from scatd.cli.latest import Latest
from scatd.cli.views import state
from scatd.cli.views.layout import FAULT, GOOD, WARNING, columns, labelled
from scatd.wording import sigma0, utc
from scatd_protocol import Matrix, Profile, Terrain
from scatd_protocol.fields import CHANNELS

_PLOT_LINES = 6
_TERRAIN_PLOT_LINES = 4  # leaves room for the longer result and its flags
_DB_PER_LINE = 10
_AXIS_WIDTH = 8
_BLOCKS = " ▁▂▃▄▅▆▇█"


def live_view(latest: Latest, now_s: float, width: int) -> RenderableType:
    if silence := latest.silence(now_s):
        return Text(f"{silence} Ctrl-C quits.", FAULT)
    parts: list[RenderableType] = []
    status = latest.status.fields if latest.status else None
    if status:
        rows = (state.health_line, state.input_rows, state.calibration_rows)
        parts.append(labelled(row for part in rows for row in part(status)))
    if latest.profile:
        height = _TERRAIN_PLOT_LINES if latest.terrain else _PLOT_LINES
        parts += [_profile(latest.profile, latest.staleness("profile", now_s), width, height), ""]
    if latest.matrix:
        parts += [_matrix(latest.matrix, latest.staleness("matrix", now_s)), ""]
    if latest.terrain:
        parts += [_terrain(latest.terrain, latest.staleness("terrain", now_s)), ""]
    if status:
        parts.append(labelled(state.next_rows(status)))
    return Group(*parts)


def _heading(title: str, detail: str, staleness: str, flags: list[str]) -> Text:
    warnings = [(staleness, FAULT), *((flag, WARNING) for flag in flags)]
    shown = ((f"  {words}", style) for words, style in warnings if words)
    return Text.assemble((f"{title:13}", "bold"), detail, *shown)


def _profile(profile: Profile, staleness: str, width: int, height: int) -> RenderableType:
    """The strongest channel against range. Each column keeps its peak, so no echo is hidden."""
    range_m = profile.range_m
    power_db = np.nan_to_num(profile.power_db, nan=-300, neginf=-300).max(axis=(1, 2))
    starts = np.linspace(0, len(range_m), max(width - _AXIS_WIDTH - 1, 10), endpoint=False)
    first = starts.astype(int)
    column_db = np.maximum.reduceat(power_db, first)
    last = np.maximum(first, np.append(first[1:], len(range_m)) - 1)
    near_m, far_m = profile.fields.get("gate_edges_m") or (np.inf, np.inf)
    gated = np.flatnonzero((range_m[last] >= near_m) & (range_m[first] <= far_m))

    peak = power_db.argmax()
    detail = f"strongest echo {power_db[peak]:.1f} dB at {range_m[peak]:.2f} m"
    lines = [_heading("Profile", detail, staleness, profile.flags), *_bars(column_db, height)]
    lines.append(Text(" " * _AXIS_WIDTH + "".join("-="[i in gated] for i in range(len(first)))))
    if gated.size:
        for line in lines[1:]:
            line.stylize(GOOD, _AXIS_WIDTH + gated[0], _AXIS_WIDTH + gated[-1] + 1)
    left, right = f"{range_m[0]:.1f} m", f"{range_m[-1]:.1f} m"
    gate = f"gate (=) {near_m:.2f} to {far_m:.2f} m" if np.isfinite(near_m) else ""
    middle = gate.center(len(first) - len(left) - len(right))
    return Group(*lines, f"{'':{_AXIS_WIDTH}}{left}{middle}{right}")


def _bars(column_db: NDArray[np.float64], height: int) -> list[Text]:
    line_db = _DB_PER_LINE * _PLOT_LINES / height
    top_db = _DB_PER_LINE * np.ceil(column_db.max() / _DB_PER_LINE)
    lines = []
    for ceiling_db in top_db - line_db * np.arange(height):
        filled = np.clip(1 + (column_db - ceiling_db) / line_db, 0, 1)
        blocks = "".join(_BLOCKS[round(8 * share)] for share in filled)
        lines.append(Text(f"{ceiling_db:4.0f} dB {blocks}", no_wrap=True))
    return lines


def _matrix(matrix: Matrix, staleness: str) -> RenderableType:
    detail = f"{utc(matrix.t_ns, '%H:%M:%S')} UTC, {matrix.sweeps:,} sweeps"
    if matrix.echo_range_m is not None:
        detail += f", echo at {matrix.echo_range_m:.2f} m"
    phase_deg = np.angle((matrix.s * matrix.s[:, :1, :1].conj()).mean(axis=0), deg=True)
    table = columns("", *(f"{name:>8}" for name in CHANNELS), numeric=True)
    for label, values, digits in (
        ("RCS, dBsm", matrix.rcs_dbsm, 2),
        ("phase to vv, deg", phase_deg, 1),
        ("SNR, dB", matrix.snr_db, 0),
    ):
        if values is not None:
            cells = (f"{values[at]:z.{digits}f}" for at in CHANNELS.values())
            table.add_row(label, *cells, style="dim" if staleness else None)
    return Group(_heading("Look", detail, staleness, matrix.flags), table)


def _terrain(terrain: Terrain, staleness: str) -> RenderableType:
    detail = f"{utc(terrain.t_ns, '%H:%M:%S')} UTC"
    if terrain.incidence_deg is not None and terrain.height_m is not None:
        detail += f", {terrain.incidence_deg:g} deg from {terrain.height_m:g} m"
    if terrain.echo_range_m is not None:
        detail += f", echo at {terrain.echo_range_m:.2f} m"
    style = "dim" if staleness else None
    table = columns("", *(f"{name:>14}" for name in CHANNELS), numeric=True)
    table.add_row(
        "sigma0, dB", *(sigma0(terrain.sigma0_db[name]) for name in CHANNELS), style=style
    )
    if interval_db := terrain.sigma0_interval_db:
        spans = (" to ".join(sigma0(end, 1) for end in interval_db[name]) for name in CHANNELS)
        table.add_row("90 % interval", *spans, style=style)
    if nesz_db := terrain.nesz_db:
        table.add_row("NESZ, dB", *(sigma0(nesz_db[name], 1) for name in CHANNELS), style=style)
    facts = (
        ("{:,.0f} independent samples", terrain.independent_samples),
        ("co-pol correlation {:.2f}", terrain.copol_correlation),
        ("hh-vv phase {:z.1f} deg", terrain.copol_phase_deg),
    )
    summary = ", ".join(form.format(value) for form, value in facts if value is not None)
    heading = _heading("Terrain", detail, staleness, terrain.flags)
    return Group(heading, table, Text(summary, style or ""))
