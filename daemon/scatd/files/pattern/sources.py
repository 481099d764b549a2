"""The far-field sources that solvers exchange: CST's .ffs and HFSS's .ffd."""

import re

import numpy as np

from scatd.files.pattern.field import FarField, complex_pairs
from scatd.files.pattern.lines import Lines
from scatd.files.pattern.planes import Planes
from scatd.files.table import TableError

CST = re.compile(r"(?i)// *CST Farfield Source File")
_SWEEP = r"[ \t]*(?:[\d.eE+-]{1,25}[ \t]+){2}[1-9]\d{0,5}[ \t]*\n\s*"
HFSS = re.compile(rf"(?i)\A\s*{_SWEEP}{_SWEEP}(?:Frequenc|(?:\S+[ \t]+){{3}}\S+[ \t]*\n)")


def cst_planes(lines: Lines) -> list[Planes]:
    """Each part follows a comment that names it."""
    comments = [at for at, line in enumerate(lines.text) if line.lstrip().startswith("//")]
    stated_hz: list[float] = []
    blocks, rows = [], 0
    for at, end in zip(comments, [*comments[1:], len(lines)], strict=True):
        name, part = lines.text[at].lower(), lines[at:end]
        if "re(e_theta)" in name:
            blocks.append((part.block(1, rows or len(part) - 1, 6), part.at[1:]))
        elif "theta samples" in name:
            rows = max(int(part.block(1, 1, 2).prod()), 0)
        elif "power" in name and "frequency" in name:  # three powers come before each
            stated_hz += part[1:].numbers(1)[3::4, 0].tolist()
        elif re.match(r"\W*frequency\b", name):
            stated_hz += part[1:].numbers(1)[:, 0].tolist()
    if not blocks or len(blocks) != len(stated_hz):
        raise TableError(
            f"it has {len(stated_hz)} frequencies and {len(blocks)} fields, so may be cut short"
        )
    return [
        FarField(it[:, 1], it[:, 0], complex_pairs(it[:, 2:]), True, at[: len(it)], hertz).planes()
        for (it, at), hertz in zip(blocks, stated_hz, strict=True)
    ]


def hfss_planes(lines: Lines) -> list[Planes]:
    """The sweeps of θ and φ, and then the field at each frequency, with φ running fastest."""
    sweeps = lines.block(0, 2, 3)
    rows, at, count, planes = int(sweeps[:, 2].prod()), 2, 1, []
    if (stated := _keyed(lines, at, "frequencies")) is not None:
        at, count = at + 1, int(stated)
    while at < len(lines):
        frequency_hz = _keyed(lines, at, "frequency")
        at += frequency_hz is not None
        volts = complex_pairs(lines.block(at, rows, 4))
        grids_deg = (np.linspace(first, last, int(points)) for first, last, points in sweeps)
        theta_deg, phi_deg = (it.ravel() for it in np.meshgrid(*grids_deg, indexing="ij"))
        field = FarField(theta_deg, phi_deg, volts, True, lines.at[at : at + rows], frequency_hz)
        planes.append(field.planes())
        at += rows
    if not planes or len(planes) != count:
        raise TableError(
            f"it should have {count} fields but has {len(planes)}, so may be cut short"
        )
    return planes


def _keyed(lines: Lines, at: int, key: str) -> float | None:
    word, *value = lines.text[at].split(maxsplit=1)
    if word.lower() != key or not value:
        return None
    return float(Lines(value, lines.at[at:]).numbers(1)[0, 0])
