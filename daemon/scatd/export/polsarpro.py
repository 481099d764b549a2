"""A PolSARpro C3 or T3 folder: an image one pixel wide, with a row for each terrain record."""

import struct
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from scatd.export.table import rows_to
from scatd.terrain.polarimetry import t3
from scatd_protocol.records import Record

_MASK = "mask_valid_pixels"
_ENVI_HEADER = """\
ENVI
description = {{scatd: linear sigma0 from {basis}; one row a record, see index.csv}}
samples = 1
lines = {rows}
bands = 1
header offset = 0
file type = ENVI Standard
data type = 4
interleave = bsq
byte order = 0
band names = {{{name}}}
"""


def write(records: Iterable[Record], folder: Path, coherency: bool) -> None:
    letter, rows = "T" if coherency else "C", 0
    names = [*_elements(letter, np.eye(3)), _MASK]
    with ExitStack() as stack:
        index = stack.enter_context(rows_to(folder / "index.csv", "row"))
        files = {it: stack.enter_context((folder / f"{it}.bin").open("wb")) for it in names}
        for record in records:
            c3 = record.fields["c3"]
            pixels = _elements(letter, t3(c3) if coherency else c3)
            for name, value in (pixels | {_MASK: not record.fields["flags"]}).items():
                files[name].write(struct.pack("<f", value))
            index(record, rows)
            rows += 1
    basis = "(hh + vv; hh - vv; hv + vh)/sqrt2" if coherency else "(hh; (hv + vh)/sqrt2; vv)"
    for name in names:
        header = _ENVI_HEADER.format(basis=basis, rows=rows, name=name)
        (folder / f"{name}.bin.hdr").write_text(header)
    settings = {"Nrow": rows, "Ncol": 1, "PolarCase": "monostatic", "PolarType": "full"}
    lines = (f"{key}\n{value}\n" for key, value in settings.items())
    (folder / "config.txt").write_text("---------\n".join(lines))


def _elements(letter: str, matrix: np.ndarray) -> dict[str, float]:
    found = {}
    for i in range(3):
        found[f"{letter}{i + 1}{i + 1}"] = matrix[i, i].real
        for j in range(i + 1, 3):
            found[f"{letter}{i + 1}{j + 1}_real"] = matrix[i, j].real
            found[f"{letter}{i + 1}{j + 1}_imag"] = matrix[i, j].imag
    return found
