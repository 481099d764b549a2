"""The gain of an FMCW receiver against beat frequency, from the user's table."""

from pathlib import Path

import numpy as np

from scatd.files.table import Table, TableError, read_table

MAX_SPAN_DB = 120.0
_HEADER = "beat_hz,gain_db"


def read_if_response(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Strictly rising `beat_hz`, and `gain_db` at each; raises TableError."""
    table = read_table(path)
    beat, gain = _columns(table)
    order = table.values[:, beat].argsort(kind="stable")
    beat_hz = table.values[order, beat] * (table.hertz(beat) or 1.0)
    gain_db, lines = table.values[order, gain], table.lines[order]
    if len(beat_hz) < 2:
        raise TableError("it has one row; give the gain at two beat frequencies or more")
    if (repeats := np.flatnonzero(np.diff(beat_hz) == 0)).size:
        at = repeats[0]
        raise TableError(
            f"{beat_hz[at]:g} Hz is also on line {lines[at]}; keep one row for each frequency",
            lines[at + 1],
        )
    if np.ptp(gain_db) > MAX_SPAN_DB:
        raise TableError(
            f"the gains span {np.ptp(gain_db):.0f} dB, more than {MAX_SPAN_DB:g}; give them in "
            "dB, and leave out the rows where the receiver passes nothing",
            lines[np.abs(gain_db - np.median(gain_db)).argmax()],
        )
    return beat_hz, gain_db


def _columns(table: Table) -> tuple[int, int]:
    """Numbers alone cannot tell Hz from kHz, nor gain from loss, so the header must."""
    if not table.names:
        raise TableError(f"it has no header to give the units; begin it with {_HEADER}")
    columns = range(len(table.names))
    beats = [at for at in columns if table.hertz(at)]
    gains = [at for at in columns if table.words(at) & {"db", "dbm", "dbv"}]
    if len(beats) != 1 or len(gains) != 1 or beats == gains:
        raise TableError(
            f"it needs one column in Hz and one in dB, but has {', '.join(table.names)[:80]!r}; "
            f"name them {_HEADER}"
        )
    if table.words(gains[0]) & {"loss", "attenuation", "atten", "att", "rejection", "correction"}:
        raise TableError(
            f"{table.names[gains[0]][:40]!r} is not a gain; give the receiver's gain, which is "
            "lower where the filter takes more, and name it gain_db"
        )
    return beats[0], gains[0]
