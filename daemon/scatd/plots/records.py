"""One sheet of the usual figures: all the records against time and angle, and the last in full."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scatd.plots import style
from scatd.plots.digest import Digest, Series
from scatd.plots.style import CHANNEL_COLOURS, GREY
from scatd.terrain.polarimetry import signature
from scatd_protocol import Record
from scatd_protocol.fields import CHANNELS

_WIDTH_IN, _HEIGHTS_IN = 11.0, {"terrain": 7.2, "matrix": 3.9}
_MARKERS = {"vv": "o", "vh": "^", "hv": "v", "hh": "s"}
_LINES = {"vv": "-", "vh": "-", "hv": "--", "hh": "--"}  # pairs often coincide
_PROFILE_SPAN_DB = 60


def draw(digest: Digest, path: Path, file_type: str) -> None:
    with style.styled():
        sheet(digest).savefig(path, format=file_type, dpi=130)


def sheet(digest: Digest) -> Figure:
    heights_in = {kind: size for kind, size in _HEIGHTS_IN.items() if digest.series[kind].count}
    figure = Figure(figsize=(_WIDTH_IN, sum(heights_in.values()) + 0.4), layout="constrained")
    parts = figure.subfigures(len(heights_in), height_ratios=[*heights_in.values()], squeeze=False)
    for kind, part in zip(heights_in, parts.flat, strict=True):
        series = digest.series[kind]
        assert series.last is not None
        part.suptitle(_heading(kind, series, series.last), x=0.01, ha="left", fontsize=10)
        (_terrain if kind == "terrain" else _matrix)(part, series, series.last)
    keys = [
        Line2D([], [], color=colour, marker=_MARKERS[name], ls=_LINES[name], label=name)
        for name, colour in CHANNEL_COLOURS.items()
    ]
    keys.append(Line2D([], [], color=GREY, marker="o", mfc="none", ls="", label="hollow: flagged"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), handlelength=4)
    return figure


def _heading(kind: str, series: Series, last: Record) -> str:
    sample = f", of which a random {len(series.rows)} are drawn" * (len(series.rows) < series.count)
    counts = ", ".join(f"{word} ({count})" for word, count in series.flags.most_common())
    amended = f"{series.amended} amended. " * bool(series.amended)
    lines = (
        f"{series.count} {kind} record{'s' * (series.count != 1)}{sample}. "
        f"{amended}Flags: {counts or 'none'}.",
        f"The last is of {np.datetime64(last.t_ns // 10**9, 's')}Z, with calibration "
        f"{last.fields['calibration_id']}. Its flags: {', '.join(last.fields['flags']) or 'none'}.",
    )
    return "\n".join(textwrap.fill(line, 135) for line in lines)


def _terrain(part: Any, series: Series, last: Record) -> None:
    axes = part.subplot_mosaic("aaattt;rrccxx")
    label = "σ⁰ and its 90 % interval, dB"
    axes["a"].set(title="σ⁰ against incidence", xlabel="incidence, degrees", ylabel=label)
    axes["t"].set(title="σ⁰ against time, UTC", ylabel=label)
    for key, x in ("a", series["incidence_deg"]), ("t", _times(axes["t"], series)):
        _points(axes[key], x, series, "sigma0_{}_db")
        _intervals(axes[key], x, series)
    fields = last.fields
    axes["r"].set(title="The last: backscatter by range", xlabel="range, m")
    axes["r"].set_ylabel("the cell's share of σ⁰, dB")
    if fields.get("backscatter") is not None:
        for name, (i, j) in CHANNELS.items():
            share_db = style.level_db(np.maximum(fields["backscatter"][:, i, j], 0)) / 2
            axes["r"].plot(fields["range_m"], share_db, _LINES[name], color=CHANNEL_COLOURS[name])
        low, high = axes["r"].get_ylim()
        axes["r"].set_ylim(max(low, high - _PROFILE_SPAN_DB), high)
    if fields.get("covariance") is not None:
        _signatures(part, axes["c"], axes["x"], fields["covariance"])


def _signatures(part: Any, co_axes: Axes, cross_axes: Axes, covariance: np.ndarray) -> None:
    orientation_deg, ellipticity_deg = np.linspace(0, 180, 61), np.linspace(-45, 45, 31)
    powers = signature(covariance, *np.meshgrid(orientation_deg, ellipticity_deg))
    peak = max(power.max() for power in powers) or 1.0
    for axes, name, power in zip((co_axes, cross_axes), ("co", "cross"), powers, strict=True):
        shown = axes.contourf(orientation_deg, ellipticity_deg, power / peak, np.linspace(0, 1, 21))
        axes.set(title=f"The last: {name}-polar signature", xlabel="orientation from v, degrees")
        axes.set(xticks=range(0, 181, 45), yticks=range(-45, 46, 15))
    co_axes.set_ylabel("ellipticity, degrees")
    part.colorbar(shown, ax=cross_axes, ticks=[0, 0.5, 1], label="σ⁰ over the peak of both")


def _matrix(part: Any, series: Series, last: Record) -> None:
    over_time, level, phase = part.subplots(1, 3)
    over_time.set(title="Cross-section against time, UTC", ylabel="band mean, dBsm")
    _points(over_time, _times(over_time, series), series, "rcs_{}_dbsm")
    level.set(title="The last: cross-section ± standard error", ylabel="dBsm")
    phase.set(title="The last: phase, where over 3 errors", ylabel="degrees", ylim=(-190, 190))
    phase.set_yticks(range(-180, 181, 90))
    frequency_ghz, errors = last.fields["frequency_hz"] / 1e9, last.fields.get("s_error")
    for name, (i, j) in CHANNELS.items():
        s, colour = last.fields["s"][:, i, j] * np.sqrt(4 * np.pi), CHANNEL_COLOURS[name]
        level.plot(frequency_ghz, style.level_db(s), _LINES[name], color=colour)
        error = 0 if errors is None else errors[:, i, j] * np.sqrt(4 * np.pi)
        ends = np.maximum(abs(s) - error, abs(s) / 10), abs(s) + error
        level.fill_between(frequency_ghz, *map(style.level_db, ends), color=colour, alpha=0.2, lw=0)
        phase_deg = np.where(abs(s) > 3 * error, np.angle(s, deg=True), np.nan)
        phase.plot(frequency_ghz[i::2], phase_deg[i::2], _MARKERS[name], ms=2.5, color=colour)
    level.set_xlabel(style.FREQUENCY_LABEL)
    phase.set_xlabel(style.FREQUENCY_LABEL)
    style.span_at_least(level, 2)


def _times(axes: Axes, series: Series) -> np.ndarray:
    times = (series["t_ns"] // 1000).astype("i8").astype("M8[us]")
    margin = max((times.max() - times.min()) // 20, np.timedelta64(2, "s"))
    axes.set(xlim=(times.min() - margin, times.max() + margin))
    return times


def _points(axes: Axes, x: np.ndarray, series: Series, field: str) -> None:
    flagged = series["flagged"] > 0
    for name, colour in CHANNEL_COLOURS.items():
        level_db = series[field.format(name)]
        for chosen, face in (~flagged, colour), (flagged, "none"):
            axes.plot(x[chosen], level_db[chosen], _MARKERS[name], color=colour, mfc=face, mew=0.8)
    style.span_at_least(axes, 2)


def _intervals(axes: Axes, x: np.ndarray, series: Series) -> None:
    """One that reaches zero runs off the bottom, and is drawn even if σ⁰ itself cannot be."""
    ends_db = {
        name: np.array([series[f"sigma0_{name}_{end}_db"] for end in ("low", "high")])
        for name in CHANNELS
    }
    known_db = np.concatenate([ends[np.isfinite(ends)] for ends in ends_db.values()])
    bottom, top = axes.get_ylim()
    if len(known_db):
        shown = np.isfinite([series[f"sigma0_{name}_db"] for name in CHANNELS]).any()
        bottom = min(bottom if shown else np.inf, known_db.min() - 2)
        top = max(top if shown else -np.inf, known_db.max() + 1)
    for name, (low, high) in ends_db.items():
        low = np.where(np.isnan(low), bottom, low)
        axes.vlines(x, low, high, color=CHANNEL_COLOURS[name], lw=0.9, alpha=0.6, zorder=1)
    axes.set_ylim(bottom, top)
