"""TICRA GRASP's .cut: for each cut a title, seven numbers that describe it, and its points."""

import re

import numpy as np

from scatd.files.pattern.columns import frequency_in
from scatd.files.pattern.field import FarField, complex_pairs, from_ludwig
from scatd.files.pattern.lines import Lines
from scatd.files.pattern.planes import Planes
from scatd.files.table import TableError

_REAL = r"[+-]?[\d.]{1,25}(?:[Ee][+-]?\d{1,2})?"
_FIELDS = _REAL, _REAL, r"[1-9]\d{0,5}", _REAL, r"-?\d\d?", "[12]", "[23]"
_HEADER = r"[ \t]*" + r"[ \t]+".join(_FIELDS) + r"[ \t]*$"
CUT = re.compile(rf"(?m)^{_HEADER}\n+[ \t]*\S+(?:[ \t]+\S+){{3}}(?:(?:[ \t]+\S+){{2}})?[ \t]*$")
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=-\d{3}\b)")  # Fortran writes 1E-100 as 0.1-099
_THETA_PHI, _CIRCULAR, _LUDWIG, _MAJOR_MINOR, _POWER = 1, 2, 3, 4, 9
_POLAR = 1


def planes(lines: Lines) -> list[Planes]:
    """The format has no frequencies: the cuts begin again for each, and a title may name it."""
    sets: list[dict[float, FarField]] = []
    titles, title, at = "", "", 0
    while at < len(lines):
        if not re.match(_HEADER, lines.text[at]):
            if title and not lines.text[at].startswith("#") and not title.startswith("#"):
                raise TableError("seven numbers that describe a cut belong here", lines.at[at])
            title, at = lines.text[at], at + 1
            titles += title[:200] + "\n" if not sets else ""
            continue
        constant_deg, cut = _cut(lines, at, frequency_in(title))
        if not sets or constant_deg in sets[-1]:
            sets.append({})
        sets[-1][constant_deg] = cut
        title, at = "", at + 1 + len(cut.lines)
    fields = [FarField.joined(list(each.values())) for each in sets]
    if len(fields) > 1 and not all(it.frequency_hz for it in fields):
        first = next(it for it in fields if not it.frequency_hz).lines[0]
        raise TableError(
            f"it holds {len(fields)} sets of cuts, and this one has no frequency; write each "
            "set's in the title above its first cut, as in 9.5 GHz",
            max(first - 2, 1),
        )
    return [it.planes(titles) for it in fields]


def _cut(lines: Lines, at: int, frequency_hz: float | None) -> tuple[float, FarField]:
    first_deg, step_deg, rows, constant_deg, kind, shape, components = lines.block(at, 1, 7)[0]
    if components == 3:
        raise TableError(
            "it is a near field; export the far field, in spherical cuts", lines.at[at]
        )
    if kind not in (_THETA_PHI, _CIRCULAR, _LUDWIG, _MAJOR_MINOR, _POWER):
        raise TableError(
            f"its polarization, ICOMP = {kind:g}, does not give the field in the cut's own "
            "axes; export linear or theta_phi",
            lines.at[at],
        )
    points = lines[at : at + 1 + int(rows)]
    points = Lines([_BARE_EXPONENT.sub("E", line) for line in points.text], points.at)
    one, other = volts = complex_pairs(points.block(1, int(rows), 4))
    angles_deg = first_deg + step_deg * np.arange(rows), np.full(int(rows), constant_deg)
    theta_deg, phi_deg = angles_deg if shape == _POLAR else angles_deg[::-1]
    if kind == _LUDWIG:
        volts = from_ludwig(one, other, phi_deg)
    elif kind == _CIRCULAR:
        volts = from_ludwig(one + other, 1j * (other - one), phi_deg) / np.sqrt(2)
    elif kind != _THETA_PHI:
        volts = abs(volts[:1])
    field = FarField(theta_deg, phi_deg, volts, len(volts) == 2, points.at[1:], frequency_hz)
    return constant_deg, field
