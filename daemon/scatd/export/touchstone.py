"""Touchstone 1: a two-port file for each matrix record."""

import textwrap
from collections.abc import Iterable
from pathlib import Path

from scatd.export.table import iso_time, rows_to
from scatd_protocol.dataset import CONVENTIONS
from scatd_protocol.errors import Refused
from scatd_protocol.records import Record

MAX_FILES = 20_000  # a folder on a FAT memory stick holds few more with names this long
_HEADING = [
    "A calibrated scattering matrix from scatd, in METRES: not a network's S-parameters.",
    "Here port 1 is v and port 2 is h: S11 = vv, S21 = hv, S12 = vh, S22 = hh.",
    *textwrap.wrap(CONVENTIONS, 90),
    "The 50 ohms are only there because the format needs them.",
]
_STATED = ("t_ns", "range_m", "gate_m", "sweeps", "calibration_id", "background_id", "source")


def require_few(count: int) -> None:
    if count > MAX_FILES:
        raise Refused(
            f"touchstone makes a file for each record, and at most {MAX_FILES}",
            "Choose fewer records, or --format netcdf.",
        )


def write(records: Iterable[Record], folder: Path) -> None:
    with rows_to(folder / "index.csv", "file") as index:
        for number, record in enumerate(records):
            require_few(number + 1)
            name = f"{number:06d}{'-flagged' if record.fields['flags'] else ''}.s2p"
            (folder / name).write_text(_text(record), encoding="ascii")
            index(record, name)


def _text(record: Record) -> str:
    fields = record.fields
    comments = [f"flags: {' '.join(fields['flags']) or 'none'}", *_HEADING]
    if amendments := fields.get("amendments"):
        comments.append(f"amendments: {' '.join(amendments)}")
    comments.append(f"time: {iso_time(record.t_ns)}")
    comments += [f"{key}: {fields[key]}" for key in _STATED if fields.get(key) is not None]
    # Escaped, so that a file's name cannot end its comment.
    lines = [f"! {comment.encode('unicode_escape').decode()}" for comment in comments]
    lines.append("# HZ S RI R 50")
    columns = fields["s"].transpose(0, 2, 1).reshape(-1, 4)  # two ports go S11 S21 S12 S22
    for frequency_hz, row in zip(fields["frequency_hz"].tolist(), columns.tolist(), strict=True):
        pairs = " ".join(f"{value.real: .8e} {value.imag: .8e}" for value in row)
        lines.append(f"{frequency_hz:.3f} {pairs}")
    return "\n".join(lines) + "\n"
