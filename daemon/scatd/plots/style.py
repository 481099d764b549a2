"""One look for every figure. The colours are Okabe and Ito's, safe for the colour-blind.

Draw and render inside `with styled():`. Nothing here uses pyplot, or outlasts that block.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, GREEN, PINK, VERMILION, GREY = "#0072B2", "#009E73", "#CC79A7", "#D55E00", "#555555"
CHANNEL_COLOURS = {"vv": BLUE, "vh": GREEN, "hv": PINK, "hh": VERMILION}
FREQUENCY_LABEL = "frequency, GHz"

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "date.converter": "concise",
}


@contextmanager
def styled() -> Iterator[None]:
    """The user's own matplotlibrc is set aside."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def panels(rows: int, columns: int, size_in: tuple[float, float]) -> tuple[Figure, Any]:
    """A figure, and its axes [rows, columns], which share x."""
    figure = Figure(figsize=size_in, layout="constrained")
    return figure, figure.subplots(rows, columns, sharex=True, squeeze=False)


def legend_above(figure: Figure, axes: Axes) -> None:
    """The legend of these axes, where it can hide no data."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=max(len(labels), 1))


def span_at_least(axes: Axes, span: float) -> None:
    """So that noise in the last digit does not look like a trend."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def level_db(amplitude: np.ndarray) -> np.ndarray:
    """20·log10, with a gap where there is nothing."""
    return 20 * np.log10(np.where(abs(amplitude) > 0, abs(amplitude), np.nan))


def unwrapped_deg(values: np.ndarray) -> np.ndarray:
    """A continuous phase [F], within ±180° at the middle of the band."""
    phase_deg = np.degrees(np.unwrap(np.angle(values)))
    return phase_deg - 360 * np.round(phase_deg[len(phase_deg) // 2] / 360)


def as_png(figure: Figure, dpi: int = 110) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi)
    return content.getvalue()


def as_svg(figure: Figure) -> str:
    """An <svg> element to put in a page."""
    content = io.StringIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(content, format="svg", metadata=unsigned)
    text = content.getvalue()
    return text[text.index("<svg") :]
