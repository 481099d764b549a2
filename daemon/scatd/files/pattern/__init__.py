"""An antenna's far-field cuts, from the files that antenna ranges and solvers write."""

from pathlib import Path

from scatd.antenna.pattern import Cuts
from scatd.files import table
from scatd.files.pattern import columns, grasp, msi, reports, sources
from scatd.files.pattern.lines import Lines
from scatd.files.pattern.planes import Planes, cuts_of
from scatd.text import plain_spaces

MAX_BYTES = 12 * 2**20  # a whole sphere in steps of 1°, as CST writes it
_HEAD = 20_000  # characters, in which a file shows its kind
_READERS = (
    (sources.CST, sources.cst_planes),
    (sources.HFSS, sources.hfss_planes),
    (reports.CST, reports.cst_planes),
    (grasp.CUT, grasp.planes),
    (msi.SECTION, msi.planes),
)


def read_cuts(path: Path, band_hz: tuple[float, float] | None = None) -> Cuts:
    """Raises TableError. Of the frequencies outside `band_hz`, only the nearest are read."""
    return cuts_of(_planes(plain_spaces(table.table_text(path, MAX_BYTES))), band_hz)


def _planes(text: str) -> list[Planes]:
    """The content tells the format: .txt and .csv are used for all of them."""
    for mark, reader in _READERS:
        if mark.search(text[:_HEAD]):
            return reader(Lines.of(text))
    if len(text) > table.MAX_BYTES:
        raise table.TableError(f"it is a table larger than {table.MAX_BYTES:,} bytes")
    parsed = table.parse_table(text)
    columns.refuse_two_way(" ".join(parsed.names), parsed.notes)
    return (reports.planes if reports.is_report(parsed) else columns.planes)(parsed)
