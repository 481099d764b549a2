"""The newest record of each topic, and how old it is: an old number must not pass for news."""

from dataclasses import dataclass, field

from scatd.wording import duration, sigma0, utc
from scatd_protocol import Matrix, Profile, Record, Status, Terrain
from scatd_protocol.fields import CHANNELS

STALE_S = 3.0  # status and profile are due each second
_TOPIC_OF_MODE = {"point": "matrix", "terrain": "terrain"}


@dataclass
class Latest:
    _records: dict[str, Record] = field(default_factory=dict)
    _arrived_s: dict[str, float] = field(default_factory=dict)

    def add(self, record: Record, now_s: float) -> None:
        if any(held.run_id != record.run_id for held in self._records.values()):
            self._records.clear()
        self._records[record.topic] = record
        self._arrived_s[record.topic] = now_s
        if isinstance(record, Status) and record.calibration is None:
            self._keep_result(None)
        elif isinstance(record, Status) and "mode" in record.measurement:
            self._keep_result(_TOPIC_OF_MODE.get(record.measurement["mode"]))
        elif isinstance(record, Matrix | Terrain):
            self._keep_result(record.topic)

    def _keep_result(self, kept: str | None) -> None:
        for topic in _TOPIC_OF_MODE.values():
            if topic != kept:
                self._records.pop(topic, None)

    @property
    def status(self) -> Status | None:
        return record if isinstance(record := self._records.get("status"), Status) else None

    @property
    def profile(self) -> Profile | None:
        return record if isinstance(record := self._records.get("profile"), Profile) else None

    @property
    def matrix(self) -> Matrix | None:
        return record if isinstance(record := self._records.get("matrix"), Matrix) else None

    @property
    def terrain(self) -> Terrain | None:
        return record if isinstance(record := self._records.get("terrain"), Terrain) else None

    def staleness(self, topic: str, now_s: float) -> str:
        """How old the topic's record is, in words; empty while it is fresh."""
        age_s = now_s - self._arrived_s[topic]
        return f"{duration(age_s)} old" if age_s > STALE_S else ""

    def silence(self, now_s: float) -> str:
        """A warning if the daemon has gone quiet; otherwise empty."""
        quiet_s = now_s - max(self._arrived_s.values())
        if quiet_s <= STALE_S:
            return ""
        return f"Nothing from the daemon for {duration(quiet_s)}; waiting for it to return."


def summary_line(latest: Latest, now_s: float) -> str:
    """The newest look in one line, or why there is none."""
    if silence := latest.silence(now_s):
        return silence
    status, matrix = latest.status, latest.matrix
    if status and status.receiving is False:
        state = "no sweeps are arriving"
    elif status and (capture := status.fields.get("capture")):
        state = "capturing {target}: {done} of {total} sweeps".format_map(capture)
    elif matrix and matrix.rcs_dbsm is not None:
        rcs = "  ".join(f"{name} {matrix.rcs_dbsm[at]:6.2f}" for name, at in CHANNELS.items())
        parts = (utc(matrix.t_ns, "%H:%M:%SZ"), f"{rcs} dBsm", *matrix.flags)
        return "  ".join((*parts, latest.staleness("matrix", now_s))).rstrip()
    elif latest.terrain:
        return f"{_terrain_line(latest.terrain)}  {latest.staleness('terrain', now_s)}".rstrip()
    elif status and status.calibration is None:
        state = "not calibrated"
    elif status and status.measurement.get("mode") == "idle":
        state = "idle"
    elif status and status.measurement.get("mode") == "terrain":
        state = "waiting for a terrain record"
    else:
        state = "waiting for a look"
    return f"{utc(status.t_ns, '%H:%M:%SZ')}  {state}" if status else state


def _terrain_line(terrain: Terrain) -> str:
    parts = [utc(terrain.t_ns, "%H:%M:%SZ"), "sigma0"]
    parts += [f"{name} {sigma0(terrain.sigma0_db[name]):>6}" for name in CHANNELS]
    parts[-1] += " dB"
    if terrain.sigma0_interval_db:
        low, high = (sigma0(end_db, 1) for end_db in terrain.sigma0_interval_db["vv"])
        parts.append(f"vv 90 % {low} to {high}")
    if terrain.nesz_db:
        parts.append(f"NESZ {max(terrain.nesz_db.values()):.0f} dB")
    if terrain.independent_samples is not None:
        parts.append(f"{terrain.independent_samples:.0f} independent samples")
    if terrain.copol_correlation is not None:
        parts.append(f"correlation {terrain.copol_correlation:.2f}")
    return "  ".join(parts + terrain.flags)
