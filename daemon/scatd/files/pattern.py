"""An antenna's measured cuts, from a CSV file."""

import re
from pathlib import Path

import numpy as np

from scatd.antenna.pattern import Cuts
from scatd.files.table import Table, TableError, read_table

MAX_PEAK_OVER_AXIS_DB = 0.5
MIN_FALL_DB = 15.0  # 0.1 % of a Gaussian beam's two-way power lies beyond
MIN_STEPS_PER_WIDTH = 3
MAX_REPEAT_ERROR_DB = 0.2
MIN_WIDTH_DEG, MAX_WIDTH_DEG = 0.2, 60.0  # as for beamwidth_deg
_MAX_GAIN_DB = 80.0
_MAX_PLANES_APART_DB = 3.0
_FLOOR_DB = -300.0
_HALF_POWER_DB = 10 * np.log10(2)


def read_cuts(path: Path) -> Cuts:
    """Raises TableError."""
    return _measured(read_table(path))


def _measured(table: Table) -> Cuts:
    angle, *planes = _columns(table)
    signed_deg = _signed_angles(table, angle)
    front = np.abs(signed_deg) <= 90
    angle_deg = np.union1d(0, np.abs(signed_deg[front]))
    cuts_db, axes_db = [], []
    for column in planes:
        gain_db = _gains(table, column)
        cut = _without_repeats(signed_deg[front], gain_db[front], table.lines[front])
        axis_db = _on_axis(*cut)
        if gain_db.max() > axis_db + MAX_PEAK_OVER_AXIS_DB:
            raise TableError(
                f"the peak is at {signed_deg[gain_db.argmax()]:g}°, "
                f"{gain_db.max() - axis_db:.1f} dB above the gain at 0°; "
                "give co-polar gain (not loss), against the angle from the beam's axis",
                table.lines[gain_db.argmax()],
            )
        cuts_db.append(_folded(cut[0], cut[1] - axis_db, angle_deg))
        axes_db.append(axis_db)
        _check_lobe(angle_deg, cuts_db[-1], signed_deg[front], table.lines[front])
    if not table.names and np.ptp(axes_db) > _MAX_PLANES_APART_DB:
        raise TableError(
            f"the two gains differ by {np.ptp(axes_db):.1f} dB at 0°; "
            "if they are the E and H planes, add the header angle_deg,e_plane_db,h_plane_db"
        )
    return Cuts(angle_deg, 10 ** (cuts_db[0][None] / 20), 10 ** (cuts_db[-1][None] / 20))


def _words(table: Table, column: int) -> set[str]:
    name = table.names[column] if table.names else ""
    name = re.sub(r"(?i)plane|db|deg", r" \g<0>", name).lower()
    return set(re.findall(r"[^\W\d_]+|°", name))


def _columns(table: Table) -> list[int]:
    """Where the angle is, and then the gain, or the E and the H plane."""
    columns = list(range(table.values.shape[1]))
    if len(columns) not in (2, 3):
        raise TableError(
            f"it needs an angle and one or two gains, but has {len(columns)} columns",
            table.lines[0],
        )
    angle = next((at for at in columns if _words(table, at) & {"angle", "theta", "θ"}), 0)
    columns.remove(angle)
    if len(columns) == 1 or not table.names:
        return [angle, *columns]
    planes = [_words(table, at) & {"e", "h"} for at in columns]
    if planes not in ([{"e"}, {"h"}], [{"h"}, {"e"}]):
        first, second = (table.names[at][:40] for at in columns)
        raise TableError(
            f"the header's {first!r} and {second!r} do not say which is the E and which the "
            "H plane; name them e_plane_db and h_plane_db"
        )
    return [angle, *(columns if planes[0] == {"e"} else columns[::-1])]


def _signed_angles(table: Table, column: int) -> np.ndarray:
    angles, words = table.values[:, column], _words(table, column)
    farthest = np.abs(angles).argmax()
    if abs(angles[farthest]) > 360:
        raise TableError(f"the angle {angles[farthest]:g} is past 360°", table.lines[farthest])
    if words & {"rad", "radian", "radians", "mrad"}:
        raise TableError("the header says that the angles are in radians; convert them to degrees")
    if abs(angles[farthest]) < 6.3 and not words & {"deg", "degree", "degrees", "°"}:
        raise TableError(
            f"the angles end at {angles[farthest]:g}, so may be radians; "
            "give degrees, and name the column angle_deg",
            table.lines[farthest],
        )
    return np.round((angles + 180) % 360 - 180, 6)  # so that 359.9 and 0.1 are one angle


def _gains(table: Table, column: int) -> np.ndarray:
    gains, words = table.values[:, column], _words(table, column)
    in_db = bool(words & {"db", "dbi", "dbm", "dbc"})
    if {"two", "way"} <= words:
        raise TableError("the header says that the gain is two-way; halve the dB, for one way")
    linear = words & {"lin", "linear"} or 0 <= gains.min() < gains.max() <= 1
    if linear or gains.max() > _MAX_GAIN_DB or (gains.min() >= 0 and not in_db):
        raise TableError(
            f"gains from {gains.min():g} to {gains.max():g} look linear; "
            "give 10·log10 of the power, and end the column's name with _db",
            table.lines[gains.argmax()],
        )
    return np.maximum(gains, _FLOOR_DB)


def _without_repeats(
    signed_deg: np.ndarray, gain_db: np.ndarray, lines: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    angles_deg, first, group = np.unique(signed_deg, return_index=True, return_inverse=True)
    if (clashes := np.abs(gain_db - gain_db[first][group]) > MAX_REPEAT_ERROR_DB).any():
        at = clashes.argmax()
        other = first[group[at]]
        raise TableError(
            f"{signed_deg[at]:g}° has {gain_db[at]:g} dB here but {gain_db[other]:g} dB on "
            f"line {lines[other]}; keep one cut, at one frequency",
            lines[at],
        )
    if len(angles_deg) < 3:
        raise TableError("it has fewer than 3 angles within 90° of the axis, which is at 0°")
    return angles_deg, np.bincount(group, gain_db) / np.bincount(group)


def _on_axis(signed_deg: np.ndarray, gain_db: np.ndarray) -> float:
    """The gain at 0°, from a parabola if it was not measured."""
    nearest = np.abs(signed_deg).argsort(kind="stable")[:3]
    if signed_deg[nearest[0]] == 0:
        return float(gain_db[nearest[0]])
    if abs(signed_deg[nearest[0]]) > np.ptp(signed_deg[nearest]) * 0.51:
        raise TableError(
            f"no angle is nearer the axis than {signed_deg[nearest[0]]:g}°; put the peak at 0°"
        )
    return float(np.polyval(np.polyfit(signed_deg[nearest], gain_db[nearest], 2), 0))


def _folded(signed_deg: np.ndarray, gain_db: np.ndarray, angle_deg: np.ndarray) -> np.ndarray:
    """The mean power of the two sides; where only one was measured, that one."""
    sides_db = []
    for sign in (1, -1):
        side_deg, side_db = (sign * signed_deg)[::sign], gain_db[::sign]
        known_deg, known_db = (np.append(0, each[side_deg > 0]) for each in (side_deg, side_db))
        sides_db.append(np.interp(angle_deg**2, known_deg**2, known_db, right=np.nan))
    return 10 * np.log10(np.nanmean(10 ** (np.array(sides_db) / 10), axis=0))


def _check_lobe(
    angle_deg: np.ndarray, cut_db: np.ndarray, signed_deg: np.ndarray, lines: np.ndarray
) -> None:
    def line_of(index: int) -> int:
        return int(lines[np.abs(np.abs(signed_deg) - angle_deg[index]).argmin()])

    if round(cut_db[-1], 6) > -MIN_FALL_DB:
        raise TableError(
            f"the cut ends at {angle_deg[-1]:g}°, only {abs(cut_db[-1]):.1f} dB down; "
            f"continue it until it is {MIN_FALL_DB:g} dB down, or give beamwidth_deg instead",
            line_of(-1),
        )
    half = int((cut_db < -_HALF_POWER_DB).argmax())
    around = [half, half - 1]
    width_deg = 2 * np.sqrt(np.interp(-_HALF_POWER_DB, cut_db[around], angle_deg[around] ** 2))
    steps_deg = np.diff(angle_deg[: (cut_db.round(6) <= -MIN_FALL_DB).argmax() + 1])
    # The margin lets a beam of nominally 3° be measured at each degree.
    if steps_deg.max() > 1.05 * width_deg / MIN_STEPS_PER_WIDTH:
        raise TableError(
            f"a step of {steps_deg.max():g}° is too coarse for a beam {width_deg:.2g}° wide; "
            f"the main lobe needs {MIN_STEPS_PER_WIDTH} steps to a beamwidth",
            line_of(int(steps_deg.argmax()) + 1),
        )
    if not MIN_WIDTH_DEG <= round(width_deg, 2) <= MAX_WIDTH_DEG:
        raise TableError(
            f"the beam is {width_deg:.3g}° wide, not {MIN_WIDTH_DEG:g}° to {MAX_WIDTH_DEG:g}°; "
            "check that the angles are in degrees, not radians, and the gains in dB",
            line_of(half),
        )
