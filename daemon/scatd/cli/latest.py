"""The newest record of each topic, and how old it is: an old number must not pass for news."""

from dataclasses import dataclass, field

from scatd.cli.wording import CHANNELS, duration, utc
from scatd_protocol import Matrix, Profile, Record, Status

STALE_S = 3.0  # status and profile are due each second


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
            self._records.pop("matrix", None)

    @property
    def status(self) -> Status | None:
        return record if isinstance(record := self._records.get("status"), Status) else None

    @property
    def profile(self) -> Profile | None:
        return record if isinstance(record := self._records.get("profile"), Profile) else None

    @property
    def matrix(self) -> Matrix | None:
        return record if isinstance(record := self._records.get("matrix"), Matrix) else None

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
    elif status and status.calibration is None:
        state = "not calibrated"
    else:
        state = "waiting for a look"
    return f"{utc(status.t_ns, '%H:%M:%SZ')}  {state}" if status else state
