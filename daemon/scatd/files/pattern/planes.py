"""From the cuts as a file gives them to one checked, one-sided pattern."""

from dataclasses import dataclass

import numpy as np

from scatd.antenna.pattern import Cuts
from scatd.files.table import TableError

MAX_PEAK_OVER_AXIS_DB = 0.5
MIN_FALL_DB = 15.0  # 0.1 % of a Gaussian beam's two-way power lies beyond
MIN_STEPS_PER_WIDTH = 3
MAX_REPEAT_ERROR_DB = 0.2
MIN_WIDTH_DEG, MAX_WIDTH_DEG = 0.2, 60.0  # as for beamwidth_deg
MAX_FREQUENCIES = 201
_ALIKE = 0.03  # of the field on the axis: the cross-polar lobes are then 36 dB down
_MIN_HZ, _MAX_HZ = 1e7, 1e12
_MAX_ANGLES = 1000
_FLOOR_DB = -120.0  # from the peak; below it, a solver's numbers are its rounding
_HALF_POWER_DB = 10 * np.log10(2)


@dataclass(frozen=True, eq=False)
class Cut:
    """Co-polar gain through the axis, in any order and to any reference; and each row's line."""

    angle_deg: np.ndarray
    gain_db: np.ndarray
    phase_deg: np.ndarray | None
    lines: np.ndarray


@dataclass(frozen=True, eq=False)
class Planes:
    e: Cut
    h: Cut
    frequency_hz: float | None = None


def cuts_of(planes: list[Planes], band_hz: tuple[float, float] | None = None) -> Cuts:
    planes = _needed(planes, band_hz)
    given_deg = abs(signed(np.concatenate([c.angle_deg for it in planes for c in (it.e, it.h)])))
    angle_deg = np.union1d(0, given_deg[given_deg <= 90])
    angle_deg = np.union1d(angle_deg[:: len(angle_deg) // _MAX_ANGLES + 1], angle_deg[-1])
    fields = []
    for it in planes:
        try:
            fields.append([_field(cut, angle_deg) for cut in (it.e, it.h)])
        except TableError as error:
            if len(planes) == 1 or it.frequency_hz is None:
                raise
            raise TableError(f"at {it.frequency_hz / 1e9:g} GHz, {error}") from None
    e_plane, h_plane = np.swapaxes(fields, 0, 1)
    stated_hz = [it.frequency_hz for it in planes if it.frequency_hz is not None]
    return Cuts(angle_deg, e_plane, h_plane, np.array(stated_hz) if stated_hz else None)


def either_way(planes: Planes, remedy: str) -> Planes:
    """A file need not say which cut is the E plane, so long as the two are alike."""
    cuts = cuts_of([planes])
    e_plane, h_plane = abs(cuts.e_plane[0]), abs(cuts.h_plane[0])
    if abs(e_plane - h_plane).max() > _ALIKE:
        raise TableError(f"its two cuts differ, and it does not say which is the E plane; {remedy}")
    return planes


def _needed(planes: list[Planes], band_hz: tuple[float, float] | None) -> list[Planes]:
    """By rising frequency. Far outside the band, an antenna may have no beam to speak of."""
    if len(planes) == 1 and planes[0].frequency_hz is None:
        return planes
    stated_hz, first = np.unique([it.frequency_hz or 0 for it in planes], return_index=True)
    if len(first) < len(planes):
        raise TableError("it holds several patterns that no frequency tells apart; keep one")
    if (strange := (stated_hz < _MIN_HZ) | (stated_hz > _MAX_HZ)).any():
        raise TableError(f"{stated_hz[strange][0]:g} Hz is no radar's frequency; check its unit")
    if band_hz:
        below = np.searchsorted(stated_hz, min(band_hz), side="right") - 1
        first = first[max(below, 0) : np.searchsorted(stated_hz, max(band_hz)) + 1]
    if len(first) > MAX_FREQUENCIES:
        raise TableError(f"it has more than {MAX_FREQUENCIES} frequencies; a few are enough")
    return [planes[at] for at in first]


def _field(cut: Cut, angle_deg: np.ndarray) -> np.ndarray:
    """In volts, 1 on the axis, and 0 beyond the cut's end."""
    front = _front(cut)
    axis_db = _on_axis(front.angle_deg, front.gain_db)
    if (over_db := cut.gain_db.max() - axis_db) > MAX_PEAK_OVER_AXIS_DB:
        peak = cut.gain_db.argmax()
        raise TableError(
            f"the peak is at {signed(cut.angle_deg[peak]):g}°, {over_db:.1f} dB above the gain "
            "at 0°; give co-polar gain (not loss), against the angle from the beam's axis",
            cut.lines[peak],
        )
    _check_lobe(front, axis_db)
    volts = np.sqrt(_folded_power(front, axis_db, angle_deg))
    if front.phase_deg is None:
        return volts
    axis_deg = _on_axis(front.angle_deg, np.unwrap(front.phase_deg, period=360))
    field = 10 ** ((front.gain_db - axis_db) / 20 + 0j)
    field *= np.exp(1j * np.radians(front.phase_deg - axis_deg))
    return volts * np.exp(1j * _folded_phase(_sides(front.angle_deg, field, 1, angle_deg)))


def signed(angle_deg: np.ndarray) -> np.ndarray:
    return np.round((angle_deg + 180) % 360 - 180, 6)  # so that 359.9 and 0.1 are one angle


def _front(cut: Cut) -> Cut:
    """Each angle within 90° of the axis once, in rising order."""
    ahead = abs(signed(cut.angle_deg)) <= 90
    signed_deg, lines = signed(cut.angle_deg[ahead]), cut.lines[ahead]
    gain_db = np.maximum(cut.gain_db[ahead], cut.gain_db.max() + _FLOOR_DB)
    angle_deg, first, group = np.unique(signed_deg, return_index=True, return_inverse=True)
    if len(angle_deg) < 3:
        raise TableError("it has fewer than 3 angles within 90° of the axis, which is at 0°")
    if (clashes := np.abs(gain_db - gain_db[first][group]) > MAX_REPEAT_ERROR_DB).any():
        at = clashes.argmax()
        other = first[group[at]]
        raise TableError(
            f"{signed_deg[at]:g}° has {gain_db[at]:g} dB here but {gain_db[other]:g} dB on "
            f"line {lines[other]}; keep one cut, or tell frequencies apart in a column "
            "frequency_hz",
            lines[at],
        )
    phase_deg = None if cut.phase_deg is None else cut.phase_deg[ahead][first]
    return Cut(angle_deg, np.bincount(group, gain_db) / np.bincount(group), phase_deg, lines[first])


def _on_axis(signed_deg: np.ndarray, values: np.ndarray) -> float:
    """The value at 0°, from a parabola if it was not measured."""
    nearest = np.abs(signed_deg).argsort(kind="stable")[:3]
    if signed_deg[nearest[0]] == 0:
        return float(values[nearest[0]])
    if abs(signed_deg[nearest[0]]) > np.ptp(signed_deg[nearest]) * 0.51:
        raise TableError(
            f"no angle is nearer the axis than {signed_deg[nearest[0]]:g}°; put the peak at 0°"
        )
    return float(np.polyval(np.polyfit(signed_deg[nearest], values[nearest], 2), 0))


def _sides(
    signed_deg: np.ndarray, values: np.ndarray, on_axis: float, angle_deg: np.ndarray
) -> np.ndarray:
    """[2, A], and NaN where a side has ended. dB against angle² is exact for a Gaussian beam."""
    sides = []
    for sign in (1, -1):
        side_deg, side = (sign * signed_deg)[::sign], values[::sign]
        known_deg = np.append(0, side_deg[side_deg > 0])
        known = np.append(on_axis, side[side_deg > 0])
        sides.append(np.interp(angle_deg**2, known_deg**2, known, right=np.nan))
    return np.array(sides)


def _folded_power(front: Cut, axis_db: float, angle_deg: np.ndarray) -> np.ndarray:
    """The mean of the two sides; where only one was measured, that one."""
    sides = 10 ** (_sides(front.angle_deg, front.gain_db - axis_db, 0, angle_deg) / 10)
    return np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)


def _folded_phase(sides: np.ndarray) -> np.ndarray:
    """Midway between the sides, which takes out the slope from an antenna mounted off centre."""
    longer, shorter = sides[np.isnan(sides).sum(axis=1).argsort()]
    both = np.isfinite(shorter)
    # One side may pass a null a little before the other; that half turn is no slope.
    lead = np.unwrap(np.angle(shorter[both] * longer[both].conj()), period=np.pi)
    lead = np.pad(lead, (0, len(both) - len(lead)), mode="edge")
    return np.angle(np.nan_to_num(longer)) + lead / 2


def _check_lobe(front: Cut, axis_db: float) -> None:
    def line_of(index: int) -> int:
        return int(front.lines[np.abs(np.abs(front.angle_deg) - angle_deg[index]).argmin()])

    angle_deg = np.union1d(0, abs(front.angle_deg))
    cut_db = 10 * np.log10(_folded_power(front, axis_db, angle_deg) + 1e-300)
    if round(cut_db[-1], 6) > -MIN_FALL_DB:
        further = f"continue it until it is {MIN_FALL_DB:g} dB down, or " * int(angle_deg[-1] < 89)
        raise TableError(
            f"the cut ends at {angle_deg[-1]:g}°, only {abs(cut_db[-1]):.1f} dB down; "
            f"{further}give beamwidth_deg instead",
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
