"""The paper's Figs. 4-15 from a simulation, and an overview of the three that tell most."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scatd.plots import style
from scatd.simulation.comparison import PAPER, Comparison
from scatd.simulation.figures import FIGURES, PaperFigure

OVERVIEW = (6, 13, 15)

_LOOKS: dict[str, dict[str, Any]] = {
    "IACT": {"color": style.VERMILION, "linestyle": "--"},
    "STCT": {"color": style.BLUE, "linestyle": "-"},
}
_MARKERS = ("o", "x")  # for the first and the second element of a figure
_AXES = {"level": ("dBsm", 1.0), "phase": ("deg", 12.0), "leak": ("dB", 10.0)}  # and least span


def drawings(comparisons: Sequence[Comparison]) -> dict[str, bytes]:
    """PNG files, by name."""
    with style.styled():
        files = {"overview.png": style.as_png(_overview(comparisons))}
        for number, shown in FIGURES.items():
            files[f"fig{number:02d}.png"] = style.as_png(_single(shown, comparisons))
    return files


def _single(shown: PaperFigure, comparisons: Sequence[Comparison]) -> Figure:
    figure = Figure(figsize=(6.4, 4.2))
    axes = figure.add_axes((0.12, 0.24, 0.85, 0.63))
    comparison = shown.comparison(comparisons)
    _draw(axes, shown, comparison)
    worst = ", ".join(f"{name} {shown.worst_in_words(comparison, name)}" for name in _LOOKS)
    what = "Theory gives no vh. Highest level" if shown.kind == "leak" else "Worst error"
    axes.set_title(f"SIMULATION of Fig. {shown.number}: {shown.target}\n{what}: {worst}")
    figure.legend(loc="lower center", ncols=3)
    return figure


def _overview(comparisons: Sequence[Comparison]) -> Figure:
    figure, (row,) = style.panels(1, len(OVERVIEW), (10, 3.6))
    for axes, number in zip(row, OVERVIEW, strict=True):
        shown = FIGURES[number]
        _draw(axes, shown, shown.comparison(comparisons))
        axes.set_title(f"{shown.target} (Fig. {number})")
    words = {"IACT": "IACT: cross-talk ignored", "STCT": "STCT: cross-talk from one sphere"}
    entries = {
        words.get(label, label): handle
        for axes in reversed(row)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries))
    figure.suptitle("SIMULATION: an antenna with 25 dB of isolation, calibrated in two ways")
    return figure


def _draw(axes: Axes, shown: PaperFigure, comparison: Comparison) -> None:
    ghz, theory = comparison.frequency_hz / 1e9, comparison.theory
    if shown.kind == "leak":
        axes.axhline(-PAPER.isolation_db, color=style.GREY, ls=":", label="the paper's isolation")
    else:  # where a figure has two elements, they are equal in theory
        axes.plot(ghz, shown.curves(theory, theory)[0], color="#c4c4c4", lw=6, label="theory")
    for technique, look in _LOOKS.items():
        curves = shown.curves(comparison.s[technique], theory)
        for element, marker, curve in zip(shown.elements, _MARKERS, curves, strict=False):
            if len(curves) > 1:
                turn = _MARKERS.index(marker) + 2 * (technique == "STCT")
                every = (3 * turn, 12)
                label = f"{technique}, {element}"
                axes.plot(ghz, curve, label=label, marker=marker, markevery=every, **look)
            else:
                axes.plot(ghz, curve, label=technique, **look)
    unit, span = _AXES[shown.kind]
    axes.set(xlabel=style.FREQUENCY_LABEL, ylabel=f"{shown.quantity}, {unit}")
    style.span_at_least(axes, span)
