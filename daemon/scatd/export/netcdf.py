"""CF NetCDF.

A time coordinate must rise, and axes must be sized before they are filled. Neither is known until
the last record, so the records are first spooled to disk.
"""

import errno
import math
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from scatd.export import beams
from scatd.export.about import Provenance, as_json
from scatd.export.scans import ScanView
from scatd_protocol import codec
from scatd_protocol.dataset import TIME_ATTRIBUTES, TIME_UNITS, Layout, attributes_of, rising_us
from scatd_protocol.fields import CHANNELS, Field, Values
from scatd_protocol.records import Record

_BATCH_RECORDS, _BATCH_CELLS = 512, 2**16
_CALIBRATION_ARRAYS = {
    "frequency_hz": ("frequency", "Hz"),
    "gain": ("gain of the channel, receive times transmit", None),
    "gain_error": ("relative standard error of the gain", "1"),
    "crosstalk": ("the antenna's cross-talk, C", "1"),
    "crosstalk_error": ("standard error of the cross-talk", "1"),
    "skew_deg": ("skew of the antenna's polarizations", "degree"),
}


def write(records: Iterable[Record], path: Path, provenance: Provenance) -> None:
    import netCDF4

    layout = Layout()
    try:
        with closing(sqlite3.connect(path.with_name("spool"))) as spool:
            _fill(spool, map(layout.admit, records))
            with netCDF4.Dataset(path, "w") as file:
                _describe(file, layout, provenance)
                _write_records(file, layout, spool)
                _write_calibrations(file, provenance)
                beams.write(file, provenance.beams)
    except sqlite3.OperationalError as error:
        raise OSError(errno.EIO, str(error)) from error
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):  # how the library reports a full disk
            raise
        raise OSError(errno.EIO, str(error)) from error


def _fill(spool: sqlite3.Connection, records: Iterable[Values]) -> None:
    spool.executescript(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
        "CREATE TABLE spool (t_ns INTEGER, body BLOB); CREATE INDEX by_time ON spool (t_ns);"
    )
    rows = ((int(record["t_ns"]), codec.pack(record)) for record in records)
    spool.executemany("INSERT INTO spool VALUES (?, ?)", rows)
    spool.commit()


def _batches(spool: sqlite3.Connection, size: int) -> Iterator[list[Values]]:
    rows = spool.execute("SELECT body FROM spool ORDER BY t_ns, rowid")
    while batch := rows.fetchmany(size):
        yield [codec.unpack(body, keep_unreadable_arrays=True) for (body,) in batch]


def _describe(file: Any, layout: Layout, provenance: Provenance) -> None:
    file.setncatts({"Conventions": "CF-1.11", "title": "Polarimetric scatterometer records"})
    for key, value in (provenance.description() | layout.attributes).items():
        file.setncattr(key, as_json(value) if isinstance(value, dict | list) else value)


def _write_records(file: Any, layout: Layout, spool: sqlite3.Connection) -> None:
    size = max(1, min(layout.count, _BATCH_RECORDS, _BATCH_CELLS // max(layout.sizes.values())))
    fields = layout.fields
    file.createDimension("time", None)
    for axis in dict.fromkeys(axis for field in fields for axis in field.axes):
        file.createDimension(axis, layout.sizes[axis])
    time = file.createVariable("time", "i8", ("time",), chunksizes=(size,))
    time.setncatts(TIME_ATTRIBUTES | TIME_UNITS)
    scans = ScanView(spool)
    variables = [_create(file, field, layout, size) for field in fields]
    start, last_us = 0, -(2**62)
    for batch in _batches(spool, size):
        rows = slice(start, start := start + len(batch))
        time[rows] = times_us = rising_us((record["t_ns"] for record in batch), last_us)
        last_us = int(times_us[-1])
        for field, variable in zip(fields, variables, strict=True):
            variable[rows] = layout.column(field, batch)
        for index, (record, time_us) in enumerate(zip(batch, times_us, strict=True), rows.start):
            scans.add(record, index, int(time_us))
    scans.write(file)


def _create(file: Any, field: Field, layout: Layout, batch_size: int) -> Any:
    axes, chunk = ("time", *field.axes), (batch_size, *(layout.sizes[it] for it in field.axes))
    if field.dtype == "text":
        variable = file.createVariable(field.name, str, axes, chunksizes=chunk)
    else:
        fill = math.nan if field.dtype[0] == "f" else None
        variable = file.createVariable(
            field.name, field.dtype, axes, "zlib", complevel=1, chunksizes=chunk, fill_value=fill
        )
    # Each chunk is written once. The default cache would keep up to 64 MB of every variable.
    variable.set_var_chunk_cache(size=1, nelems=1)
    variable.setncatts(attributes_of(field))
    coordinates = [
        other.name
        for other in layout.fields
        if other.is_coordinate
        and set(other.axes) <= set(field.axes)
        and set(other.kinds) >= set(field.kinds)
        and not ("subband" in field.axes and other.name == "centre_frequency_hz")
    ]
    if not field.is_coordinate:
        variable.coordinates = " ".join(coordinates)
    return variable


def _write_calibrations(file: Any, provenance: Provenance) -> None:
    """Those at hand. The shorter ones are padded, as records are."""
    found = provenance.about.calibration
    sizes = {
        name: len(details["frequency_hz"])
        for name in sorted(provenance.calibration_ids)
        if (details := found(name)) and details.get("frequency_hz") is not None
    }
    if not sizes:
        return
    axes = {"calibration": len(sizes), "calibration_frequency": max(sizes.values())}
    for axis, size in axes.items():
        file.createDimension(axis, size)
    names = file.createVariable("calibration_name", str, ("calibration",))
    names.long_name = "the calibration, as calibration_id names it"
    for row, (name, size) in enumerate(sizes.items()):
        names[row] = name
        for label, values, attributes in _calibration_arrays(found(name) or {}):
            if label not in file.variables:
                variable = file.createVariable(label, "f8", tuple(axes), fill_value=math.nan)
                variable.setncatts(attributes)
            file[label][row, :size] = values


def _calibration_arrays(details: Values) -> Iterator[tuple[str, np.ndarray, dict[str, str]]]:
    for key, (meaning, unit) in _CALIBRATION_ARRAYS.items():
        if (values := details.get(key)) is None:
            continue
        attributes = {"long_name": meaning} | ({"units": unit} if unit else {})
        if key != "frequency_hz":
            attributes["coordinates"] = "calibration_name calibration_frequency_hz"
        arrays = {key: values}
        if values.ndim == 3:
            arrays = {f"{key}_{channel}": values[:, i, j] for channel, (i, j) in CHANNELS.items()}
        for label, array in arrays.items():
            is_complex = np.iscomplexobj(array)
            parts = {"_real": array.real, "_imag": array.imag} if is_complex else {"": array}
            for ending, part in parts.items():
                yield f"calibration_{label}{ending}", part, attributes
