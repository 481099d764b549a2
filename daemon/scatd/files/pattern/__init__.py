"""An antenna's far-field cuts, from the files that antenna ranges and solvers write."""

from pathlib import Path

from scatd.antenna.pattern import Cuts
from scatd.files.pattern.columns import planes_in_table
from scatd.files.pattern.planes import cuts_of
from scatd.files.table import read_table


def read_cuts(path: Path, band_hz: tuple[float, float] | None = None) -> Cuts:
    """Raises TableError. Of the frequencies outside `band_hz`, only the nearest are read."""
    return cuts_of(planes_in_table(read_table(path)), band_hz)
