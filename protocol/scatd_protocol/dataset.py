"""Records as arrays along `time`: the layout that NetCDF files and the xarray Dataset share."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from scatd_protocol.fields import CHANNELS, FIELDS, KINDS, SIGMA0, Field, Values
from scatd_protocol.flags import Flag
from scatd_protocol.records import Record

if TYPE_CHECKING:
    import xarray

CONVENTIONS = (
    "Time goes as exp(+j omega t). Backscatter alignment. Matrices are indexed [receive, transmit] "
    "with v = 0 and h = 1, so vh is received on v and sent on h. The scattering matrix s is in "
    "metres, and the radar cross-section is 4 pi |s|^2. Element ij of a covariance is <k_i k_j*>."
)
ORDER = Field("order", "place in the order of measuring", lambda it: it["order"], dtype="i8")
TIME_ATTRIBUTES = {
    "standard_name": "time",
    "long_name": "time of the first sweep",
    "axis": "T",
    "comment": "Sorted. Records of the same microsecond are set one apart; t_ns is exact.",
}
TIME_UNITS = {
    "units": "microseconds since 1970-01-01 00:00:00",
    "calendar": "standard",
    "units_metadata": "leap_seconds: none",
}
# UDUNITS, and so CF, spells decibels by their definition.
UDUNITS = {"dB": "0.1 lg(re 1)", "dBsm": "0.1 lg(re 1 m2)"}
_SIZED_AXES = {"frequency": "frequency_hz", "cell": "range_m", "subband": "subbands"}
_AXES_OF_KIND = {"matrix": ("frequency",), "terrain": ("cell", "subband")}
_BITS = {flag.value: 1 << place for place, flag in enumerate(Flag)}
_UNKNOWN_FLAG, _UNKNOWN_BIT = "unknown_flag", 1 << 62  # a word from a newer scatd
# For each channel, the bit of each flag; 0 for one that does not spoil it.
_SPOILING = {
    name: {flag.value: _BITS[flag] * (name in flag.channels) for flag in Flag} for name in CHANNELS
}


def _quality(channel: str, record: Values) -> int:
    return sum({_SPOILING[channel].get(word, _UNKNOWN_BIT) for word in record["flags"]})


QUALITY = tuple(
    Field(
        f"quality_{name}",
        f"the flags that spoil {name}",
        partial(_quality, name),
        dtype="i8",
        standard_name="quality_flag",
    )
    for name in CHANNELS
)


def flag_attributes(channel: str | None = None) -> dict[str, Any]:
    """CF's, for the flags that can spoil this channel, or any."""
    bits = {word: bit for word, bit in (_SPOILING[channel] if channel else _BITS).items() if bit}
    bits[_UNKNOWN_FLAG] = _UNKNOWN_BIT
    return {"flag_masks": np.array(list(bits.values()), "i8"), "flag_meanings": " ".join(bits)}


def values_of(record: Record, order: int) -> Values:
    return {**record.fields, "topic": record.topic, "order": order}


def value_of(field: Field, record: Values) -> Any:
    return field.read(record) if record["topic"] in field.kinds else None


class Layout:
    """The variables and axis sizes that the records so far need. Shorter records are padded."""

    def __init__(self) -> None:
        self.count = self.steps_back = 0
        self.sizes = {"row": 4, "column": 4, "c3_row": 3, "c3_column": 3}
        self._kinds: set[str] = set()
        self._last_t_ns = 0

    def admit(self, record: Record) -> Values:
        self._kinds.add(record.topic)
        for axis in _AXES_OF_KIND[record.topic]:
            if (along := record.fields.get(_SIZED_AXES[axis])) is not None and len(along):
                self.sizes[axis] = max(self.sizes.get(axis, 0), len(along))
        self.steps_back += bool(self.count and record.t_ns < self._last_t_ns)
        self._last_t_ns = record.t_ns
        self.count += 1
        return values_of(record, self.count - 1)

    @property
    def fields(self) -> list[Field]:
        return [
            field
            for field in (*FIELDS, *QUALITY, ORDER)
            if self._kinds.intersection(field.kinds) and self.sizes.keys() >= set(field.axes)
        ]

    @property
    def attributes(self) -> dict[str, str]:
        found = {"polarimetric_conventions": CONVENTIONS}
        if self.steps_back:
            found["time_warning"] = (
                f"Time stepped back {self.steps_back} time(s) from one record to the next, so some "
                "times may be wrong. Sort by `order` for the order of measuring."
            )
        return found

    def column(self, field: Field, records: Sequence[Values]) -> np.ndarray:
        """What a record lacks is NaN, or empty text."""
        shape = len(records), *(self.sizes[axis] for axis in field.axes)
        if field.dtype == "text":
            column = np.full(shape, "", object)
        else:
            column = np.full(shape, np.nan if field.dtype[0] == "f" else 0, field.dtype)
        for index, record in enumerate(records):
            if (value := value_of(field, record)) is None:
                continue
            if field.axes:
                column[index, : len(value)] = value
            else:
                column[index] = value
        return column


def attributes_of(field: Field) -> dict[str, Any]:
    found: dict[str, Any] = {"long_name": field.meaning}
    if field.unit:
        found["units"] = UDUNITS.get(field.unit, field.unit)
    if field.standard_name:
        found["standard_name"] = field.standard_name
    if field.standard_name == SIGMA0:
        flags = "subband_flags" if field.axes else "flags"
        found["ancillary_variables"] = f"flagged {flags} {field.name}_low {field.name}_high"
    elif field.name.startswith(("s_", "rcs_", "sigma0_", "c3_", "covariance_", "backscatter_")):
        found["ancillary_variables"] = "flagged flags"
    channel = next((it for it in field.name.split("_") if it in CHANNELS), None)
    if field.standard_name == "quality_flag":
        found |= flag_attributes(channel)
    elif channel and "ancillary_variables" in found and "subband" not in field.axes:
        found["ancillary_variables"] += f" quality_{channel}"
    if field.name == "flagged":
        found |= {"flag_values": np.array([0, 1], "i1"), "flag_meanings": "clean flagged"}
    return found


def rising_us(t_ns: Iterable[int], after_us: int = -(2**62)) -> np.ndarray:
    """Sorted times in microseconds, with ties set apart, since a coordinate must not repeat."""
    times_us = []
    for each_ns in t_ns:
        times_us.append(after_us := max(each_ns // 1000, after_us + 1))
    return np.array(times_us, "i8")


def to_dataset(records: Iterable[Record]) -> "xarray.Dataset":
    """The matrix and terrain records along `time`, as in a NetCDF export. Others are left out.

    All are held in memory, so `records` must end: cut a subscriber short with `itertools.islice`.
    """
    try:
        import xarray
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_dataset needs xarray, which is not installed: pip install xarray", name=error.name
        ) from error

    layout = Layout()
    rows = [layout.admit(record) for record in records if record.topic in KINDS]
    if not rows:
        raise ValueError("there is no matrix or terrain record to make a Dataset of")
    rows.sort(key=lambda row: row["t_ns"])
    time = rising_us(row["t_ns"] for row in rows).astype("M8[us]").astype("M8[ns]")
    variables = {
        field.name: (("time", *field.axes), layout.column(field, rows), attributes_of(field))
        for field in layout.fields
    }
    dataset = xarray.Dataset(
        variables, {"time": ("time", time, TIME_ATTRIBUTES)}, layout.attributes
    )
    return dataset.set_coords([field.name for field in layout.fields if field.is_coordinate])
