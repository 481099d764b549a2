"""The figure of a scanned antenna pattern."""

import numpy as np
from matplotlib.figure import Figure

from scatd.antenna.scan import offset_of
from scatd.plots import style
from scatd.plots.calibration import WIDTH_IN
from scatd.store.patterns import PatternEntry

_LEVELS_DB = np.arange(-42, 1, 3)
_PHASES_DEG = np.linspace(-90, 90, 19)
_PHASE_SHOWN_DB = -15.0


def middle(entry: PatternEntry) -> int:
    """The index of the frequency that is drawn."""
    return len(entry.scanned.frequency_hz) // 2


def maps(entry: PatternEntry) -> Figure:
    """One-way, as seen from behind the antenna."""
    figure, (row,) = style.panels(1, 4, (WIDTH_IN, 3.4))
    up_deg, right_deg = offset_of(entry.scanned.direction).T
    jones = entry.scanned.jones[middle(entry)]
    level_db = np.clip(20 * np.log10(abs(jones) + 1e-9), _LEVELS_DB[0], _LEVELS_DB[-1])
    shown = {"v": level_db[:, 0, 0], "h": level_db[:, 1, 1], "cross-polar": level_db[:, 1, 0]}
    for axes, (title, values) in zip(row, shown.items(), strict=False):
        levels = axes.tricontourf(right_deg, up_deg, values, _LEVELS_DB, cmap="viridis")
        axes.set_title(title)
    row[0].plot(right_deg, up_deg, ".", color="white", markersize=1.5)

    lead_deg = np.angle(jones[:, 1, 1] * jones[:, 0, 0].conj(), deg=True)
    lit = np.minimum(shown["v"], shown["h"]) > _PHASE_SHOWN_DB
    phases = row[3].tricontourf(
        right_deg[lit], up_deg[lit], lead_deg[lit], _PHASES_DEG, cmap="RdBu_r", extend="both"
    )
    row[3].set(title="phase of h over v", ylim=row[0].get_ylim())
    for axes in row:
        axes.set(aspect="equal", xlabel="right, deg")
    row[0].set_ylabel("up, deg")
    figure.colorbar(levels, ax=row[:3], location="bottom", label="gain, dB", aspect=60)
    figure.colorbar(phases, ax=row[3], location="bottom", label="deg", ticks=_PHASES_DEG[::9])
    return figure
