"""The records scatd publishes, as typed objects. Matrices are [receive, transmit], v = 0, h = 1."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scatd_protocol.codec import VERSION, brief, unpack
from scatd_protocol.errors import ProtocolError

NOTHING_DB = -299.99  # records say -300 dB where there is no power to take the logarithm of


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """Any record. `fields` is the whole map, including keys that have no attribute.

    The daemon makes its records as these types too, and `fields` then follows from the attributes.
    """

    topic: str
    run_id: str
    seq: int
    t_ns: int
    fields: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if not self.fields:
            fields = {"v": VERSION} | vars(self)
            del fields["topic"], fields["fields"]
            object.__setattr__(self, "fields", fields)
        self._check()

    def _check(self) -> None:
        """Raises ProtocolError for values of the wrong shape."""

    @classmethod
    def from_fields(cls, topic: str, fields: Mapping[str, Any]) -> Self:
        if type(fields.get("v")) is not int or fields["v"] != VERSION:
            raise ProtocolError(
                f"{topic} record has version {brief(fields.get('v'))}; this client reads {VERSION}"
            )
        values = {**fields, "topic": topic, "fields": fields}
        known = {}
        for attribute in dataclasses.fields(cls):
            name = attribute.name
            if name in values:
                known[name] = values[name]
            elif attribute.default is attribute.default_factory is dataclasses.MISSING:
                raise ProtocolError(f"{topic} record has no {name}")
        if type(known["seq"]) is not int or type(known["t_ns"]) is not int:
            raise ProtocolError(f"{topic} record's seq and t_ns must be integers")
        return cls(**known)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Measured(Record):
    """What matrices and terrain share."""

    calibration_id: str
    flags: list[str]
    calibration_age_s: float | None = None
    background_id: str | None = None
    settings_id: str | None = None
    serial: int | None = None
    echo_range_m: float | None = None
    drift_db: float | None = None
    drift_deg: float | None = None
    clock_synced: bool | None = None
    position: Mapping[str, float | None] | None = None
    pointing: Mapping[str, float | None] | None = None
    pattern_id: str | None = None
    source: str | None = None
    antenna_model: str | None = None
    amendments: list[str] | None = None
    reflection_changes: NDArray[np.complexfloating[Any, Any]] | None = field(
        default=None, repr=False
    )
    labels: Mapping[str, str] | None = None
    sweeps_screened: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Matrix(_Measured):
    """One calibrated look: `s` [F, 2, 2] in metres, at `frequency_hz` [F]."""

    frequency_hz: NDArray[np.floating[Any]] = field(repr=False)
    s: NDArray[np.complexfloating[Any, Any]] = field(repr=False)
    range_m: float
    sweeps: int
    gate_m: float | None = None
    s_error: NDArray[np.floating[Any]] | None = field(default=None, repr=False)
    rcs_dbsm: NDArray[np.floating[Any]] | None = None
    snr_db: NDArray[np.floating[Any]] | None = None

    def _check(self) -> None:
        _check_channels(self.frequency_hz, self.s, "matrix record's s and frequency_hz")


@dataclass(frozen=True, kw_only=True, eq=False)
class Terrain(_Measured):
    """The backscatter of the ground, averaged over `looks` looks, with the noise subtracted.

    The maps in dB have the keys vv, vh, hv and hh; the interval is [low, high], at 90 %. A σ⁰ of
    -300 dB means that nothing was left, and `flags` then has a word such as `vh_under_noise`.
    Arrays are linear: `c3` is of (hh, √2·hv, vv), `covariance` of (vv, vh, hv, hh), and
    `backscatter` [R, 2, 2] is the share of σ⁰ in each cell of `range_m` [R].

    `method` is `antenna_matrix` if the antenna's mixing of v and h was undone. It is `antenna_gain`
    if not, and None from 0.1, which never did. `ports` holds what was measured before that.
    """

    sigma0_db: Mapping[str, float]
    c3: NDArray[np.complexfloating[Any, Any]] = field(repr=False)
    sigma0_interval_db: Mapping[str, list[float]] | None = None
    nesz_db: Mapping[str, float] | None = None
    covariance: NDArray[np.complexfloating[Any, Any]] | None = field(default=None, repr=False)
    mueller: NDArray[np.floating[Any]] | None = field(default=None, repr=False)
    copol_correlation: float | None = None
    copol_phase_deg: float | None = None
    entropy: float | None = None
    anisotropy: float | None = None
    alpha_deg: float | None = None
    independent_looks: float | None = None
    independent_samples: float | None = None
    looks: int | None = None
    sweeps: int | None = None
    height_m: float | None = None
    incidence_deg: float | None = None
    effective_incidence_deg: float | None = None
    frequency_hz: float | None = None
    bandwidth_hz: float | None = None
    gate_edges_m: list[float] | None = None
    range_m: NDArray[np.floating[Any]] | None = field(default=None, repr=False)
    backscatter: NDArray[np.floating[Any]] | None = field(default=None, repr=False)
    subbands: list[Mapping[str, Any]] = field(default_factory=list, repr=False)
    distance_m: float | None = None
    scan: Mapping[str, Any] | None = None
    method: str | None = None
    sigma0_systematic_db: Mapping[str, float] | None = None
    crosspol_floor_db: float | None = None
    channel_coherence: float | None = None
    channel_phase_deg: float | None = None
    beamwidth_deg: float | None = None
    roll_deg: float | None = None
    slope_deg: float | None = None
    uphill_deg: float | None = None
    above_m: float | None = None
    below_m: float | None = None
    ports: Mapping[str, Any] | None = field(default=None, repr=False)
    spare_cells: list[Mapping[str, Any]] | None = field(default=None, repr=False)

    def _check(self) -> None:
        for name in ("sigma0_db", "sigma0_interval_db", "sigma0_systematic_db", "nesz_db"):
            value = getattr(self, name)
            if value is None and name != "sigma0_db":
                continue
            if not (isinstance(value, Mapping) and value.keys() >= {"vv", "vh", "hv", "hh"}):
                raise ProtocolError(f"terrain record's {name} must be a map of vv, vh, hv and hh")
        for name, size in (("c3", 3), ("covariance", 4), ("mueller", 4)):
            value = getattr(self, name)
            if value is None and name != "c3":
                continue
            if not (isinstance(value, np.ndarray) and value.shape == (size, size)):
                raise ProtocolError(f"terrain record's {name} must be an array of [{size}, {size}]")
        if self.backscatter is not None:
            what = "terrain record's backscatter and range_m"
            _check_channels(self.range_m, self.backscatter, what)


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile(Record):
    """Uncalibrated echo power `power_db` [R, 2, 2] against true range `range_m` [R]."""

    range_m: NDArray[np.floating[Any]] = field(repr=False)
    power_db: NDArray[np.floating[Any]] = field(repr=False)
    sweeps: int | None = None
    gate_edges_m: list[float] | None = None
    flags: list[str] = field(default_factory=list)
    settings_id: str | None = None
    clock_synced: bool | None = None

    def _check(self) -> None:
        _check_channels(self.range_m, self.power_db, "profile record's power_db and range_m")


@dataclass(frozen=True, kw_only=True, eq=False)
class Status(Record):
    """The daemon's state of health.

    `health` has `state` (ok, warning or fault) and `readings`, each a map of `value`, `unit`,
    `status` and `advice` under its name. It is None from a daemon that reports none.
    """

    calibration: Mapping[str, Any] | None
    sweeps_lost: int
    frames_rejected: int
    receiving: bool | None = None
    measurement: Mapping[str, Any] = field(default_factory=dict)
    advice: list[str] = field(default_factory=list)
    health: Mapping[str, Any] | None = None
    version: str | None = None
    uptime_s: float | None = None
    datatype: str | None = None
    sweep_rate_hz: float | None = None
    sweeps_received: int | None = None
    last_rejection: str | None = None
    calibration_problem: str | None = None
    background: Mapping[str, Any] | None = None
    sky: Mapping[str, Any] | None = None
    capture: Mapping[str, Any] | None = None
    scans: Mapping[str, Any] | None = None
    position: Mapping[str, float | None] | None = None
    pointing: Mapping[str, float | None] | None = None
    next_serial: int | None = None
    clock_synced: bool | None = None
    pause: Mapping[str, Any] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan(Record):
    """How a scan ended: its `state` is complete, failed, interrupted or aborted."""

    id: str
    name: str
    state: str
    reason: str | None = None
    records: int | None = None
    count: int | None = None
    positions: int | None = None
    started_t_ns: int | None = None
    who: str | None = None
    serial: int | None = None
    clock_synced: bool | None = None


_CLASSES: dict[str, type[Record]] = {
    "matrix": Matrix,
    "profile": Profile,
    "scan": Scan,
    "status": Status,
    "terrain": Terrain,
}


def decode_record(topic: str, body: bytes) -> Record:
    """The typed record for a topic, or a plain `Record` for a topic this client does not know."""
    fields = unpack(body, keep_unreadable_arrays=True)
    return _CLASSES.get(topic, Record).from_fields(topic, fields)


def _check_channels(axis: object, values: object, what: str) -> None:
    if not (
        isinstance(axis, np.ndarray)
        and isinstance(values, np.ndarray)
        and values.shape == (axis.size, 2, 2)
    ):
        raise ProtocolError(f"{what} must be arrays of [n, 2, 2] and [n]")
