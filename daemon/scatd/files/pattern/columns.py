"""A pattern typed or saved as a table: an angle, and a gain for each plane."""

import re

import numpy as np

from scatd.files.pattern.planes import Cut, Planes
from scatd.files.table import HERTZ, Table, TableError

_MAX_GAIN_DB = 80.0
_DEGREES = {"deg", "degs", "degree", "degrees", "°"}
_RADIANS = {"rad", "rads", "radian", "radians", "mrad"}
_TWO_WAY = re.compile(r"(?i)(two|(?<!\d)2)[\W_]*ways?|round[\W_]*trip")
_FREQUENCY = re.compile(r"(?i)(?<![\d.,-])(\d{1,12}(?:\.\d*)?(?:e\+?\d\d?)?) *([kmg]?hz)\b")
_ONE_WAY = re.compile(r"(?i)(one|(?<!\d)1)[\W_]*way")


def planes(table: Table) -> list[Planes]:
    columns = list(range(table.values.shape[1]))
    frequencies = [at for at in columns if is_frequency(table, at)][:1]
    phases = [at for at in columns if table.words(at) & {"phase", "ph", "arg"}]
    rest = [at for at in columns if at not in frequencies + phases]
    if len(rest) not in (2, 3):
        raise TableError(
            f"it needs an angle and one or two gains, but has {len(columns)} columns; name them "
            "angle_deg, e_plane_db and h_plane_db, and any others frequency_hz, "
            "e_plane_phase_deg and h_plane_phase_deg",
            table.lines[0],
        )
    angle = next((at for at in rest if table.words(at) & {"angle", "theta", "θ"}), rest[0])
    gains = _by_plane(table, [at for at in rest if at != angle], "db")
    if phases and len(phases) != len(gains):
        raise TableError("give a phase for each gain, or for none")
    angle_deg = angles_deg(table, angle)
    gains_db = [_gains_db(table, at) for at in gains]
    phases_deg = [phase_deg(table, at) for at in _by_plane(table, phases, "phase_deg")]

    def cut(rows: np.ndarray, plane: int) -> Cut:
        phase = phases_deg[plane][rows] if phases else None
        return Cut(angle_deg[rows], gains_db[plane][rows], phase, table.lines[rows])

    groups = rows_by_frequency(table, frequencies[0] if frequencies else None)
    return [Planes(cut(rows, 0), cut(rows, -1), hertz) for hertz, rows in groups.items()]


def refuse_two_way(header: str, notes: str) -> None:
    """A two-way pattern looks just like a narrower beam's, so any word of it is heeded."""
    said = _TWO_WAY.search(header) or (not _ONE_WAY.search(header) and _TWO_WAY.search(notes))
    if said:
        raise TableError(
            f"it says {said[0]!r}, so the gain may be two-way; halve the dB and the phase of a "
            "two-way pattern, and name one-way gains so, as in one_way_gain_db"
        )


def frequency_in(text: str) -> float | None:
    """In Hz, if the text names just one."""
    named = {float(value) * HERTZ[unit.lower()] for value, unit in _FREQUENCY.findall(text)}
    return named.pop() if len(named) == 1 else None


def is_frequency(table: Table, column: int) -> bool:
    words = table.words(column)
    return bool(words) and words <= {"f", "freq", "frequency", "in", *HERTZ}


def rows_by_frequency(table: Table, column: int | None) -> dict[float | None, np.ndarray]:
    if column is None:
        return {None: np.arange(len(table.values))}
    if not (unit_hz := table.hertz(column)):
        raise TableError(f"{table.names[column][:40]!r} has no unit; name it frequency_hz")
    order = table.values[:, column].argsort(kind="stable")
    values, starts = np.unique(table.values[order, column], return_index=True)
    return dict(zip((values * unit_hz).tolist(), np.split(order, starts[1:]), strict=True))


def angles_deg(table: Table, column: int) -> np.ndarray:
    angles, words = table.values[:, column], table.words(column)
    farthest = np.abs(angles).argmax()
    if abs(angles[farthest]) > 360:
        raise TableError(f"the angle {angles[farthest]:g} is past 360°", table.lines[farthest])
    if words & _RADIANS:
        raise TableError("the header says that the angles are in radians; convert them to degrees")
    if abs(angles[farthest]) < 6.3 and not words & _DEGREES:
        raise TableError(
            f"the angles end at {angles[farthest]:g}, so may be radians; "
            "give degrees, and name the column angle_deg",
            table.lines[farthest],
        )
    return angles


def phase_deg(table: Table, column: int) -> np.ndarray:
    phases, words = table.values[:, column], table.words(column)
    if words & (_RADIANS - {"mrad"}):
        return np.degrees(phases)
    if not words & _DEGREES and 0 < np.abs(phases).max() < 6.3:
        raise TableError(
            f"{table.names[column][:40]!r} may be in radians; end its name with _deg or _rad"
        )
    return phases


def _by_plane(table: Table, columns: list[int], ending: str) -> list[int]:
    """The E plane's column first."""
    if len(columns) < 2:
        return columns
    if not table.names:
        raise TableError(
            "without a header, the third column may be the H plane or a phase; begin the file "
            "with angle_deg,e_plane_db,h_plane_db or with angle_deg,gain_db,phase_deg"
        )
    planes = [table.words(at) & {"e", "h"} for at in columns]
    if planes not in ([{"e"}, {"h"}], [{"h"}, {"e"}]):
        first, second = (table.names[at][:40] for at in columns[:2])
        raise TableError(
            f"the header's {first!r} and {second!r} do not say which is the E and which the "
            f"H plane; name them e_plane_{ending} and h_plane_{ending}"
        )
    return columns if planes[0] == {"e"} else columns[::-1]


def _gains_db(table: Table, column: int) -> np.ndarray:
    gains, words = table.values[:, column], table.words(column)
    in_db = bool(words & {"db", "dbi", "dbm", "dbc"})
    linear = words & {"lin", "linear"} or 0 <= gains.min() < gains.max() <= 1
    if linear or gains.max() > _MAX_GAIN_DB or (gains.min() >= 0 and not in_db):
        raise TableError(
            f"gains from {gains.min():g} to {gains.max():g} look linear; "
            "give 10·log10 of the power, and end the column's name with _db",
            table.lines[gains.argmax()],
        )
    return gains
