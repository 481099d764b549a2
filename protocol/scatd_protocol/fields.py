"""Each exported field, declared once, for NetCDF, CSV and xarray. The names are public."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from scatd_protocol.flags import UNDER_NOISE
from scatd_protocol.records import NOTHING_DB

KINDS = ("matrix", "terrain")
# Name, then the index [receive, transmit].
CHANNELS = {"vv": (0, 0), "vh": (0, 1), "hv": (1, 0), "hh": (1, 1)}
SIGMA0 = "surface_backwards_scattering_coefficient_of_radar_wave"

Values = Mapping[str, Any]
Reader = Callable[[Values], Any]


@dataclass(frozen=True)
class Field:
    """`read` takes a record's map to its value along `axes`, or to None."""

    name: str
    meaning: str
    read: Reader
    unit: str = "1"
    axes: tuple[str, ...] = ()
    dtype: Literal["f4", "f8", "i1", "i8", "text"] = "f4"
    standard_name: str = ""
    is_coordinate: bool = False
    kinds: tuple[str, ...] = KINDS


def _at(*path: Any, then: Callable[[Any], Any] = lambda value: value) -> Reader:
    def read(value: Any) -> Any:
        for step in path:
            value = value.get(step) if isinstance(step, str) else value[step]
            if value is None:
                return None
        return then(value)

    return read


def _level_db(value_db: float) -> float:
    return value_db if value_db > NOTHING_DB else math.nan


def _linear(value_db: float) -> float:
    return 0.0 if value_db <= NOTHING_DB else 10 ** (value_db / 10)


def _text(name: str, meaning: str, *path: str) -> Field:
    return Field(name, meaning, _at(*path or [name], then=str), "", dtype="text")


def _number(name: str, meaning: str, unit: str = "1", *path: Any, **more: Any) -> Field:
    return Field(name, meaning, _at(*path or [name]), unit, dtype="f8", **more)


def _in(group: str, name: str, meaning: str, unit: str = "degree", **more: Any) -> Field:
    return _number(name, meaning, unit, group, name, **more)


def _complex(name: str, meaning: str, unit: str, axes: tuple[str, ...], *path: Any) -> list[Field]:
    """NetCDF has no complex type that every reader knows. `name` has {} for the part."""
    return [
        Field(name.format("real"), f"{meaning}, real part", _at(*path, then=np.real), unit, axes),
        Field(name.format("imag"), f"{meaning}, imaginary", _at(*path, then=np.imag), unit, axes),
    ]


def _common() -> Iterator[Field]:
    yield Field("t_ns", "exact time, from 1970-01-01 UTC", _at("t_ns"), "ns", dtype="i8")
    yield Field("kind", "matrix or terrain", _at("topic"), "", dtype="text")
    yield Field("flagged", "1 if there are flags", lambda it: bool(it["flags"]), "", dtype="i1")
    yield Field("flags", "warnings, as words", _at("flags", then=" ".join), "", dtype="text")


def _provenance() -> Iterator[Field]:
    for name, axis in ("latitude", "north"), ("longitude", "east"):
        place = _in("position", f"{name}_deg", name, f"degrees_{axis}", standard_name=name)
        yield replace(place, is_coordinate=True)
    yield _in("position", "altitude_m", "the GNSS antenna's altitude above sea level", "m")
    yield _in("position", "speed_m_s", "the truck's speed", "m s-1")
    yield _number(
        "measured_incidence_deg", "incidence, as measured", "degree", "pointing", "incidence_deg"
    )
    yield _in("pointing", "azimuth_deg", "look direction, clockwise from the truck's nose")
    yield _in("pointing", "true_azimuth_deg", "look direction, clockwise from north")
    yield _in("pointing", "pitch_deg", "pitch, nose up", standard_name="platform_pitch_fore_up")
    yield _in(
        "pointing", "roll_deg", "roll, right down", standard_name="platform_roll_starboard_down"
    )
    for label in ("site", "plot", "note"):
        yield _text(label, f"the user's label: {label}", "labels", label)
    yield _text("scan_id", "the scan", "scan", "id")
    yield _text("scan_name", "the name of the scan's plan", "scan", "name")
    yield _number("scan_index", "the record's place in its scan", "1", "scan", "index")
    yield _number("scan_count", "records planned for the scan", "1", "scan", "count")
    yield _number("echo_range_m", "range of the echo", "m")
    yield _number("sweeps", "sweeps in a look")
    yield _number("sweeps_screened", "spoilt sweeps that were left out")
    yield _number("drift_db", "drift of gain that was removed", "dB")
    yield _number("drift_deg", "drift of phase that was removed", "degree")
    yield _text("calibration_id", "the calibration applied")
    yield _number("calibration_age_s", "age of the calibration", "s")
    yield _text("pattern_id", "the scanned antenna pattern applied")
    yield _text("antenna_model", "the antenna's model: its kind, and a digest of it")
    yield _text("background_id", "the background subtracted")
    yield _text("settings_id", "the journal entry in force")
    yield _text("run_id", "the start of scatd that made the record")
    yield _number("serial", "the record's place in its run")
    yield _number("clock_synced", "1 if the computer's clock was synchronized")
    yield _text("source", "the file that the record was made from")
    amendments = _at("amendments", then=" ".join)
    yield Field("amendments", "the amendments applied", amendments, "", dtype="text")


def _matrix() -> Iterator[Field]:
    along = ("frequency",)
    yield _number("range_m", "the gate's centre: the reference for amplitude and phase", "m")
    yield _number("gate_m", "the gate's full width", "m")
    for name, at in CHANNELS.items():
        rcs, snr = (_at(key, at, then=_level_db) for key in ("rcs_dbsm", "snr_db"))
        yield Field(f"rcs_{name}_dbsm", f"radar cross-section {name}, band mean", rcs, "dBsm")
        yield Field(f"snr_{name}_db", f"signal-to-noise ratio {name}", snr, "dB")
    grid = _number("frequency_hz", "frequency", "Hz", standard_name="radiation_frequency")
    yield replace(grid, axes=along, is_coordinate=True)
    for name, at in CHANNELS.items():
        channel, meaning = (..., *at), f"scattering matrix {name}"
        yield from _complex(f"s_{name}_{{}}_m", meaning, "m", along, "s", channel)
        error = _at("s_error", channel)
        yield Field(f"s_{name}_error_m", f"{meaning}, standard error", error, "m", along)


def _sigma0(name: str, index: int) -> Reader:
    # The covariance keeps a negative estimate, which a mean needs if it is to have no bias.
    exact = _at("covariance", (index, index), then=np.real)
    rough = _at("sigma0_db", name, then=_linear)
    return lambda band: rough(band) if (value := exact(band)) is None else value


def _band() -> Iterator[Field]:
    """What the whole band and each sub-band have."""
    centre = _number("centre_frequency_hz", "centre of the band", "Hz", "frequency_hz")
    yield replace(centre, standard_name="radiation_frequency", is_coordinate=True)
    yield _number("bandwidth_hz", "width of the band", "Hz")
    for name in CHANNELS:
        level = _at("sigma0_db", name, then=_level_db)
        yield Field(f"sigma0_{name}_db", f"sigma0 {name}; missing unless positive", level, "dB")
    for index, name in enumerate(CHANNELS):
        meaning = f"sigma0 {name}, noise subtracted"
        yield Field(f"sigma0_{name}", meaning, _sigma0(name, index), standard_name=SIGMA0)
        for side, end in enumerate(("low", "high")):
            path = "sigma0_interval_db", name, side
            meaning = f"sigma0 {name}, {end} end of the 90 % interval"
            yield Field(f"sigma0_{name}_{end}", meaning, _at(*path, then=_linear))
            yield Field(f"sigma0_{name}_{end}_db", meaning, _at(*path, then=_level_db), "dB")
        noise = _at("nesz_db", name, then=_level_db)
        yield Field(f"nesz_{name}_db", f"noise-equivalent sigma0 {name}", noise, "dB")
        error = _at("sigma0_systematic_db", name)
        yield Field(f"sigma0_{name}_systematic_db", f"sigma0 {name}, systematic error", error, "dB")
    floor = _at("crosspol_floor_db", then=_level_db)
    yield Field("crosspol_floor_db", "sigma0 vh that the antenna may account for", floor, "dB")
    yield _number("channel_coherence", "coherence of vh with hv, as measured")
    yield _number("channel_phase_deg", "phase of <vh hv*>, as measured", "degree")
    yield _number("independent_looks", "independent looks")
    yield _number("independent_samples", "independent samples")
    three, four = ("c3_row", "c3_column"), ("row", "column")
    yield from _complex("c3_{}", "covariance of (hh, sqrt(2) hv, vv)", "1", three, "c3")
    yield from _complex("covariance_{}", "covariance of (vv, vh, hv, hh)", "1", four, "covariance")


def _of_subbands(field: Field) -> Field:
    def read(record: Values) -> Any:
        values = [field.read(band) for band in record.get("subbands") or ()]
        return values if values and all(value is not None for value in values) else None

    name, meaning = f"subband_{field.name}", f"sub-band: {field.meaning}"
    return replace(field, name=name, meaning=meaning, read=read, axes=("subband", *field.axes))


def _subband_flags(record: Values) -> list[str] | None:
    shared = {word for word in record["flags"] if word not in UNDER_NOISE.values()}
    bands = record.get("subbands") or ()
    return [" ".join(sorted(shared.union(band.get("flags") or ()))) for band in bands] or None


def _terrain() -> Iterator[Field]:
    yield _number(
        "incidence_deg",
        "incidence of the beam's axis",
        "degree",
        standard_name="angle_of_incidence",
    )
    yield from _band()
    yield _number("effective_incidence_deg", "mean incidence over the footprint", "degree")
    yield _number("height_m", "the antenna's height above the ground", "m")
    yield _number("antenna_roll_deg", "the antenna's stated roll", "degree", "roll_deg")
    yield _number("slope_deg", "the ground's stated slope", "degree")
    yield _number("uphill_deg", "the way that it rises, clockwise from the beam", "degree")
    yield _number("above_m", "height of the canopy taken in", "m")
    yield _number("below_m", "apparent depth taken in", "m")
    yield _number("beamwidth_deg", "one-way half-power width, amid the band", "degree")
    yield _text("method", "antenna_matrix if the mixing of v and h across the beam was undone")
    yield _number("copol_correlation", "magnitude of the correlation of hh with vv")
    yield _number("copol_phase_deg", "phase of <hh vv*>", "degree")
    yield _number("entropy", "Cloude and Pottier's entropy")
    yield _number("anisotropy", "Cloude and Pottier's anisotropy")
    yield _number("alpha_deg", "Cloude and Pottier's mean alpha", "degree")
    yield _number("looks", "looks in the record")
    yield _number("distance_m", "driven during the record", "m")
    yield _number("gate_near_m", "the gate's near edge", "m", "gate_edges_m", 0)
    yield _number("gate_far_m", "the gate's far edge", "m", "gate_edges_m", 1)
    yield Field("mueller", "modified Mueller matrix", _at("mueller"), axes=("row", "column"))
    yield Field("cell_range_m", "range", _at("range_m"), "m", ("cell",), is_coordinate=True)
    for name, at in CHANNELS.items():
        meaning, share = f"the range cell's share of sigma0 {name}", _at("backscatter", (..., *at))
        yield Field(f"backscatter_{name}", meaning, share, axes=("cell",))
    yield from map(_of_subbands, _band())
    yield Field("subband_flags", "sub-band: warnings", _subband_flags, "", ("subband",), "text")


FIELDS = (
    *_common(),
    *(replace(field, kinds=("terrain",)) for field in _terrain()),
    *(replace(field, kinds=("matrix",)) for field in _matrix()),
    *_provenance(),
)
