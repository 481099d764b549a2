"""The tables that CST and HFSS export, whose headings name a part of a component of the field.

CST writes Abs(Theta)[dBi] and Phase(Theta)[deg.]. HFSS writes dB(GainTheta) [] or re(rEPhi) [mV],
and what is not a column of its own follows the heading, as in - Freq='10GHz' Phi='90deg'.
"""

import re
from collections import defaultdict

import numpy as np

from scatd.files.pattern import columns
from scatd.files.pattern.field import FarField, from_ludwig
from scatd.files.pattern.lines import Lines
from scatd.files.pattern.planes import Planes
from scatd.files.table import Table, TableError

CST = re.compile(r"(?im)^ *Theta *\[deg\.?\] +Phi *\[deg\.?\] +Abs\(")
_CST_HEADING = re.compile(r"(?i)(?P<part>abs|phase)\((?P<of>[^)]*)\) *\[(?P<unit>[^]]*)\]")
_HFSS_HEADING = re.compile(
    r"(?i)(?:(?P<part>\w+)\()?(?P<quantity>rE|(?:Realized|System)?Gain|Dir)"
    r"(?P<of>Total|Theta|Phi|L3X|L3Y)\)? *\[(?P<unit>[^]]*)\]"
)
_CST_COMPONENTS = ("theta", "phi", "copol", "cross", "horiz", "verti")
_CST_POWERS = ("dir", "gain", "grlz", "p")
_PREFIXES = {"kV": 1e3, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9, "pV": 1e-12, "fV": 1e-15}
_MAX_DB = 900.0

Parts = dict[tuple[str, str], np.ndarray]  # by component, and by size, phase, re or im


def is_report(table: Table) -> bool:
    return any(_CST_HEADING.match(name) or _HFSS_HEADING.match(name) for name in table.names)


def cst_planes(lines: Lines) -> list[Planes]:
    """Too long for the reader of tables that people save."""
    top = next(at for at, line in enumerate(lines.text) if CST.match(line))
    names = [name.strip() for name in re.findall(r"[^\[\]]+\[[^\[\]]*\]", lines.text[top])]
    is_ruled = any(not line.strip("- ") for line in lines.text[top + 1 : top + 2])
    rows, notes = lines[top + 1 + is_ruled :], "\n".join(lines.text[:top])
    return planes(Table(names, rows.numbers(len(names)), rows.at, notes))


def planes(table: Table) -> list[Planes]:
    groups: dict[str, Parts] = defaultdict(dict)  # by what follows the heading
    for column, name in enumerate(table.names):
        if part := _cst_part(table, column) or _hfss_part(table, column):
            groups[name.partition(" - ")[2]].setdefault(*part)
    if not groups:
        raise TableError("no column holds a gain or a field that scatd knows")
    own = next((at for at in range(len(table.names)) if columns.is_frequency(table, at)), None)
    at_each: dict[float | None, list[FarField]] = defaultdict(list)
    for setting, parts in groups.items():
        theta_deg, phi_deg = (_angle_deg(table, setting, name) for name in ("theta", "phi"))
        volts, has_phase = _volts(parts, phi_deg)
        for row_hz, rows in columns.rows_by_frequency(table, own).items():
            hertz = row_hz or columns.frequency_in(setting) or columns.frequency_in(table.notes)
            at_each[hertz].append(
                FarField(
                    theta_deg[rows],
                    phi_deg[rows],
                    volts[:, rows],
                    has_phase,
                    table.lines[rows],
                    hertz,
                )
            )
    return [FarField.joined(fields).planes(table.notes) for fields in at_each.values()]


def _cst_part(table: Table, column: int) -> tuple[tuple[str, str], np.ndarray] | None:
    headings = [it for it in map(_CST_HEADING.match, table.names) if it]
    if not (heading := _CST_HEADING.match(table.names[column])):
        return None
    total, of = (it["of"].strip(" .").lower() for it in (headings[0], heading))
    if of not in (total, *_CST_COMPONENTS):
        return None
    component, values = of if of in _CST_COMPONENTS else "total", table.values[:, column]
    if heading["part"].lower() == "phase":
        return (component, "phase"), np.radians(values)
    if "db" in heading["unit"].lower():
        return (component, "size"), _from_db(values, 20)
    return (component, "size"), np.sqrt(abs(values)) if total in _CST_POWERS else values


def _hfss_part(table: Table, column: int) -> tuple[tuple[str, str], np.ndarray] | None:
    if not (heading := _HFSS_HEADING.match(table.names[column])):
        return None
    component, part = heading["of"].lower(), (heading["part"] or "mag").lower()
    values, is_power = table.values[:, column], heading["quantity"].lower() != "re"
    if part in ("ang_deg", "cang_deg", "ang_rad", "cang_rad"):
        return (component, "phase"), values if "rad" in heading["unit"] else np.radians(values)
    if "normalize" in part and component != "total":  # each to its own peak, which hides the other
        return None
    if decibels := re.fullmatch(r"db(10|20)?(normalize)?", part):
        values = _from_db(values, int(decibels[1] or (10 if is_power else 20)))
    elif part in ("re", "im", "mag", "abs", "normalize"):
        values = values * _PREFIXES.get(heading["unit"], 1.0)
    else:
        return None
    if is_power:
        return (component, "size"), np.sqrt(abs(values))
    return (component, part if part in ("re", "im") else "size"), values


def _from_db(values: np.ndarray, per_decade: int) -> np.ndarray:
    return 10 ** (np.minimum(values, _MAX_DB) / per_decade)


def _angle_deg(table: Table, setting: str, name: str) -> np.ndarray:
    for column, heading in enumerate(table.names):
        if re.fullmatch(rf"(?i){name} *\[deg\.?\]", heading):
            return table.values[:, column]
    if fixed := re.search(rf"(?i)\b{name}='(-?\d{{1,3}}(\.\d*)?)deg'", setting):
        return np.full(len(table.values), float(fixed[1]))
    if name == "phi":  # a report of one cut leaves it out
        return np.zeros(len(table.values))
    raise TableError("it has no column Theta [deg]; export the far field against theta and phi")


def _volts(parts: Parts, phi_deg: np.ndarray) -> tuple[np.ndarray, bool]:
    """As `FarField` has them, from the components that tell the most."""
    known: dict[str, np.ndarray] = {}
    for of in {component for component, _ in parts}:
        if (of, "re") in parts and (of, "im") in parts:
            known[of] = parts[of, "re"] + 1j * parts[of, "im"]
        elif (of, "size") in parts:
            turn = np.exp(1j * parts[of, "phase"]) if (of, "phase") in parts else 1
            known[of] = parts[of, "size"] * turn
    phased = {of for of, volts in known.items() if np.iscomplexobj(volts)}
    if {"theta", "phi"} <= known.keys():
        return np.array([known["theta"], known["phi"]]), {"theta", "phi"} <= phased
    if {"l3x", "l3y"} <= known.keys():
        return from_ludwig(known["l3x"], known["l3y"], phi_deg), {"l3x", "l3y"} <= phased
    # CST's user may turn these axes, so they do not tell which plane is which.
    copolar = [of for of in ("copol", "cross", "horiz", "verti", "l3x", "l3y") if of in known]
    if len(copolar) < 2 and "total" in known:
        return abs(known["total"])[None], False
    if not copolar:
        raise TableError("it needs the total gain, or both the theta and the phi component")
    best = max(copolar, key=lambda of: abs(known[of]).max())
    return known[best][None], best in phased
