"""The NetCDF group `scans`: σ⁰ by scan, incidence and polarization."""

import math
import sqlite3
from collections.abc import Mapping, Sequence
from itertools import groupby, islice
from typing import Any

import numpy as np

from scatd_protocol import codec
from scatd_protocol.dataset import (
    QUALITY,
    TIME_ATTRIBUTES,
    TIME_UNITS,
    attributes_of,
    flag_attributes,
)
from scatd_protocol.fields import CHANNELS, FIELDS, Field, Values

GROUP = "scans"
_BY_NAME = {field.name: field for field in (*FIELDS, *QUALITY)}
_OF_CHANNEL = (
    *(f"sigma0_{{}}{ending}" for ending in ("", "_db", "_low", "_high", "_low_db", "_high_db")),
    "sigma0_{}_systematic_db",
    "nesz_{}_db",
    "quality_{}",
)
_OF_RECORD = (
    "effective_incidence_deg",
    "independent_samples",
    "copol_correlation",
    "copol_phase_deg",
    "height_m",
    "beamwidth_deg",
)
_OF_SCAN = (
    *("scan_id", "scan_name", "site", "plot", "note", "calibration_id", "amendments"),
    *("antenna_model", "latitude_deg", "longitude_deg", "centre_frequency_hz"),
)
_BATCH_CELLS = 2**14
_MISSING = -1


class ScanView:
    """Takes the records in order of time, and keeps what it needs of them in the spool."""

    def __init__(self, spool: sqlite3.Connection) -> None:
        self._spool = spool
        spool.executescript(
            "CREATE TABLE rows (row INTEGER PRIMARY KEY, id, again, UNIQUE (id, again));"
            "CREATE TABLE cells (row, incidence, body, UNIQUE (row, incidence))"
        )
        self._angles_deg: set[float] = set()
        self._rows = 0

    def add(self, record: Values, index: int, time_us: int) -> None:
        """`index` is its place along `time`. An angle that a scan repeats begins a further row."""
        if not record.get("scan") or record.get("incidence_deg") is None:
            return
        angle_deg, name = round(float(record["incidence_deg"]), 2), str(record["scan"].get("id"))
        cell = {
            "time": time_us,
            "time_index": index,
            **{it: _BY_NAME[it].read(record) for it in (*_OF_SCAN, *_OF_RECORD)},
            **{it: [_BY_NAME[it.format(of)].read(record) for of in CHANNELS] for it in _OF_CHANNEL},
        }
        (again,) = self._spool.execute(
            "SELECT count(*) FROM rows JOIN cells USING (row) WHERE id = ? AND incidence = ?",
            (name, angle_deg),
        ).fetchone()
        self._rows += self._spool.execute(
            "INSERT OR IGNORE INTO rows VALUES (?, ?, ?)", (self._rows, name, again)
        ).rowcount
        self._spool.execute(
            "INSERT INTO cells SELECT row, ?, ? FROM rows WHERE id = ? AND again = ?",
            (angle_deg, codec.pack(cell), name, again),
        )
        self._angles_deg.add(angle_deg)

    def write(self, file: Any) -> None:
        if not self._rows:
            return
        angles_deg = sorted(self._angles_deg)
        columns = {angle_deg: column for column, angle_deg in enumerate(angles_deg)}
        size = max(1, min(self._rows, _BATCH_CELLS // len(angles_deg)))
        variables = _create(file.createGroup(GROUP), self._rows, angles_deg, size)
        cells = self._spool.execute("SELECT * FROM cells ORDER BY row, incidence")
        scans = (
            {columns[angle_deg]: codec.unpack(body) for _, angle_deg, body in row}
            for _, row in groupby(cells, lambda cell: cell[0])
        )
        start = 0
        while batch := list(islice(scans, size)):
            rows = slice(start, start := start + len(batch))
            for key, variable in variables.items():
                variable[rows] = _values(key, variable, batch)


def _values(key: str, variable: Any, scans: Sequence[Mapping[int, Values]]) -> np.ndarray:
    if variable.ndim == 1:
        firsts = [min(cells.values(), key=lambda cell: cell["time"]) for cells in scans]
        if variable.dtype is not str:
            return np.array([cell[key] for cell in firsts], variable.dtype)
        # If a label or the calibration changed during the scan, all are named.
        texts = (dict.fromkeys(cell[key] or "" for cell in cells.values()) for cells in scans)
        return np.array([" | ".join(each) for each in texts], object)
    missing = math.nan if variable.dtype.kind == "f" else _MISSING
    values = np.full((len(scans), *variable.shape[1:]), missing, variable.dtype)
    for row, cells in enumerate(scans):
        for column, cell in cells.items():
            values[row, column] = np.array(cell[key], variable.dtype)
    return values


def _create(group: Any, scans: int, angles_deg: list[float], batch_size: int) -> dict[str, Any]:
    """The variables to fill, by their keys in a cell."""
    sizes = {"scan": scans, "incidence": len(angles_deg), "polarization": len(CHANNELS)}
    for axis, size in sizes.items():
        group.createDimension(axis, size)

    def create(name: str, rank: int, dtype: str, attributes: dict[str, Any]) -> Any:
        axes = tuple(sizes)[:rank]
        if dtype == "text":
            variable = group.createVariable(name, str, axes)
        else:
            chunk = batch_size, *(sizes[axis] for axis in axes[1:])
            fill = math.nan if dtype[0] == "f" else None
            variable = group.createVariable(
                name, dtype, axes, "zlib", complevel=1, chunksizes=chunk, fill_value=fill
            )
            variable.set_var_chunk_cache(size=1, nelems=1)
        variable.setncatts(attributes | ({"coordinates": "time"} if name != "time" else {}))
        return variable

    group.title = "sigma0 by scan, incidence and polarization"
    incidence = group.createVariable("incidence", "f8", ("incidence",))
    incidence.setncatts(attributes_of(_BY_NAME["incidence_deg"]))
    incidence[:] = angles_deg
    polarization = group.createVariable("polarization", str, ("polarization",))
    polarization.long_name = "received, then transmitted"
    polarization[:] = np.array(list(CHANNELS), object)
    time = {key: TIME_ATTRIBUTES[key] for key in ("standard_name", "long_name")} | TIME_UNITS
    index = {"long_name": "the record's place along time in the root group; -1 if there is none"}
    variables = {
        "time": create("time", 1, "i8", time),
        "time_index": create("time_index", 2, "i8", index),
    }
    for rank, keys in enumerate((_OF_SCAN, _OF_RECORD), 1):
        for field in (_BY_NAME[key] for key in keys):
            variables[field.name] = create(field.name, rank, field.dtype, attributes_of(field))
    for key in _OF_CHANNEL:
        field = _BY_NAME[key.format("vv")]
        variables[key] = create(key.replace("_{}", ""), 3, field.dtype, _of_any_channel(field))
    return variables


def _of_any_channel(field: Field) -> dict[str, Any]:
    attributes = attributes_of(field) | {"long_name": field.meaning.replace(" vv", "")}
    if field in QUALITY:
        meaning = "the flags that spoil the channel; -1, which is all, where there is no record"
        return attributes | flag_attributes() | {"long_name": meaning}
    if "ancillary_variables" in attributes:
        attributes["ancillary_variables"] = "quality"
    return attributes
