"""The figures of the calibration report. No stored text is drawn in them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from scatd.calibration.accuracy import is_strong
from scatd.calibration.distortion import Distortion
from scatd.dsp.band import wavenumber
from scatd.plots import style
from scatd.plots.evidence import Change, Profiles
from scatd.plots.style import CHANNEL_COLOURS, GREY, level_db, unwrapped_deg
from scatd.store.documents import Document
from scatd_protocol.fields import CHANNELS

WIDTH_IN = 10.0
_NEAR_GATES = 3  # how many gate widths the close view shows on each side
_ERROR_LABEL = "standard error"


def crosstalk(distortion: Distortion, error: np.ndarray, with_terms: bool) -> Figure:
    figure, ((level, phase),) = style.panels(1, 2, (WIDTH_IN, 3.0))
    ghz, mean = distortion.frequency_hz / 1e9, distortion.crosstalk
    _with_band(level, phase, ghz, mean, error / np.maximum(abs(mean), 1e-15), "black", "C")
    if with_terms:
        for side, dashes in (("receive", "--"), ("transmit", ":")):
            for name in ("vh", "hv"):
                term = getattr(distortion, side)[:, *CHANNELS[name]]
                look = {"color": CHANNEL_COLOURS[name], "linestyle": dashes}
                level.plot(ghz, level_db(term), label=f"{side} {name}", **look)
                phase.plot(ghz, unwrapped_deg(term), **look)
    level.plot(ghz, level_db(error), color=GREY, linestyle="-.", label=f"{_ERROR_LABEL} of C")
    level.set(ylabel="level, dB", xlabel=style.FREQUENCY_LABEL)
    phase.set(ylabel="phase, deg", xlabel=style.FREQUENCY_LABEL)
    style.span_at_least(phase, 10)
    style.legend_above(figure, level)
    return figure


def gains(distortion: Distortion, error: np.ndarray) -> Figure:
    figure, ((level, phase, noise),) = style.panels(1, 3, (WIDTH_IN, 3.0))
    ghz, k = distortion.frequency_hz / 1e9, wavenumber(distortion.frequency_hz)
    gain = distortion.gain * np.exp(2j * (k - k.mean())[:, None, None] * distortion.delay_m)
    for name, at in CHANNELS.items():
        _with_band(level, phase, ghz, gain[:, *at], error[:, *at], CHANNEL_COLOURS[name], name)
        noise.plot(ghz, 100 * error[:, *at], color=CHANNEL_COLOURS[name])
    labels = "level, dB", "phase without the delay, deg", f"{_ERROR_LABEL}, %"
    for axes, label in zip((level, phase, noise), labels, strict=True):
        axes.set(ylabel=label, xlabel=style.FREQUENCY_LABEL)
    noise.set_ylim(bottom=0)
    style.legend_above(figure, level)
    return figure


def profile(profiles: Profiles, range_m: float | None, gate_m: float | None) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 3.2), layout="constrained")
    views = [(figure.add_subplot(1, 1 if range_m is None else 2, 1), np.s_[:])]
    if range_m is not None:
        reach_m = max(_NEAR_GATES * (gate_m or 1), 4 * np.diff(profiles.range_m[:2])[0])
        near = np.searchsorted(profiles.range_m, [range_m - reach_m, range_m + reach_m])
        views.append((figure.add_subplot(1, 2, 2, sharey=views[0][0]), np.s_[near[0] : near[1]]))
    for axes, part in views:
        x_m = profiles.range_m[part]
        if profiles.background is not None:
            empty_db = level_db(profiles.background[part, 0, 0] ** 0.5)
            axes.plot(x_m, empty_db, ":", color="black", lw=0.9, label="background, vv", zorder=3)
        for name, at in CHANNELS.items():
            power_db = level_db(profiles.power[part, *at] ** 0.5)
            axes.plot(x_m, power_db, color=CHANNEL_COLOURS[name], lw=0.9, label=name)
        if range_m is not None and gate_m:
            edges_m = range_m - gate_m / 2, range_m + gate_m / 2
            axes.axvspan(*edges_m, color=GREY, alpha=0.18, lw=0, label="gate")
        elif range_m is not None:
            axes.axvline(range_m, color=GREY, label="reference")
        axes.set(xlabel="range, m", ylabel="uncalibrated power, dB")
    low_db, high_db = views[0][0].get_ylim()
    views[0][0].set_ylim(max(low_db, high_db - 130), high_db)
    style.legend_above(figure, views[0][0])
    return figure


def check(found: Document) -> Figure:
    figure, ((level, phase, leak),) = style.panels(1, 3, (WIDTH_IN, 2.6))
    ghz, s, theory = found["frequency_hz"] / 1e9, found["s"], found["theory"]
    strong, limits = is_strong(theory), found["limits"]
    first = tuple(np.argwhere(strong)[0])
    common = s[:, *first] / theory[:, *first]
    strongest = np.sqrt((abs(s) ** 2).mean(axis=0).max())
    for name, at in CHANNELS.items():
        colour = CHANNEL_COLOURS[name]
        if strong[at]:
            ratio = s[:, *at] / theory[:, *at]
            level.plot(ghz, level_db(ratio), color=colour, label=name)
            relative = ratio * common.conj()
            phase.plot(ghz, np.angle(relative, deg=True), color=colour)
        else:
            level.plot([], [], color=colour, label=name)
            leak.plot(
                ghz, level_db((s[:, *at] - theory[:, *at] * common) / strongest), color=colour
            )
    limit: dict[str, Any] = {"color": GREY, "linestyle": "--", "lw": 1}
    for sign in (1, -1):
        level.axhline(sign * limits["magnitude_db"], label="limit" if sign > 0 else "", **limit)
        phase.axhline(sign * limits["phase_deg"], **limit)
    leak.axhline(-limits["isolation_db"], **limit)
    leak.set_visible(not strong.all())
    labels = "level over theory, dB", "relative phase error, deg", "error of weak elements, dB"
    for axes, label in zip((level, phase, leak), labels, strict=True):
        axes.set(ylabel=label, xlabel=style.FREQUENCY_LABEL)
    style.legend_above(figure, level)
    return figure


def drift(changes: list[Change], reported_t_ns: int) -> Figure:
    figure, ((level, balance), (antenna, phase)) = style.panels(2, 2, (WIDTH_IN, 4.6))
    times = np.array([each.t_ns for each in changes], "datetime64[ns]")

    def dots(axes: Any, values: np.ndarray, marker: str, colour: str, label: str) -> None:
        size = 4 if len(changes) < 100 else 1.5
        axes.plot(times, values, marker, color=colour, label=label, markersize=size)

    def column(name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in changes])

    dots(level, level_db(column("level")), "o", CHANNEL_COLOURS["vv"], "vv")
    for name, marker, label in (("copol", "o", "hh/vv"), ("crosspol", "s", "vh/hv")):
        colour = CHANNEL_COLOURS[label[:2]]
        dots(balance, level_db(column(name)), marker, colour, label)
        dots(phase, np.angle(column(name), deg=True), marker, colour, label)
    dots(antenna, level_db(column("crosstalk")), "o", "black", "C")
    dots(antenna, level_db(column("crosstalk_change")), "x", GREY, "change in C")
    for axes, label, span in (
        (level, "change of level, dB", 1),
        (balance, "change of balance, dB", 1),
        (antenna, "cross-talk, dB", 10),
        (phase, "change of balance, deg", 10),
    ):
        axes.axvline(np.datetime64(reported_t_ns, "ns"), color=GREY, lw=0.8, linestyle="--")
        axes.set(ylabel=label)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        style.span_at_least(axes, span)
    for axes in (antenna, phase):
        axes.set(xlabel="time of the reference capture, UTC")
    return figure


def _with_band(
    level: Any,
    phase: Any,
    ghz: np.ndarray,
    values: np.ndarray,
    relative_error: np.ndarray,
    colour: str,
    label: str,
) -> None:
    """Half of a complex error's power lies in the level, and half in the phase."""
    part = relative_error / np.sqrt(2)
    for axes, centre, error in (
        (level, level_db(values), 20 * np.log10(1 + part)),
        (phase, unwrapped_deg(values), np.degrees(np.minimum(part, np.pi))),
    ):
        axes.plot(ghz, centre, color=colour, label=label)
        axes.fill_between(ghz, centre - error, centre + error, color=colour, alpha=0.2, lw=0)
