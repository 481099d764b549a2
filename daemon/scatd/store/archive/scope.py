"""Which records are meant: by time, kind, label and scan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from scatd_protocol.fields import KINDS
from scatd_protocol.records import Record

Runs = dict[str, list[int]]  # run_id: the first and the last serial


@dataclass(frozen=True)
class Scope:
    """Field names are stored with each amendment. Of several values, any one will do."""

    since_ns: int | None = None
    until_ns: int | None = None
    kinds: Sequence[str] = KINDS
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    scans: Sequence[str] = ()  # ids, or names of plans
    only_scans: bool = False
    # The records that there were. Without it, a clock set back could bring in later ones.
    runs: Runs | None = None

    @property
    def is_by_name(self) -> bool:
        return bool(self.labels or self.scans or self.only_scans)

    def holds_time(self, t_ns: int) -> bool:
        has_begun = self.since_ns is None or t_ns >= self.since_ns
        return has_begun and (self.until_ns is None or t_ns < self.until_ns)

    def holds(self, record: Record) -> bool:
        if record.topic not in self.kinds or not self.holds_time(record.t_ns):
            return False
        if self.runs is not None and not is_among(self.runs, *place_of(record)):
            return False
        scan = record.fields.get("scan") or {}
        if self.only_scans and not scan:
            return False
        if self.scans and not {scan.get("id"), scan.get("name")}.intersection(self.scans):
            return False
        return self.holds_labels(record.fields.get("labels") or {})

    def holds_labels(self, labels: Mapping[str, str]) -> bool:
        return all(labels.get(name, "") in wanted for name, wanted in self.labels.items())


def enclosing(scopes: Sequence[Scope]) -> Scope:
    """One span of time that holds them all."""
    since = [it.since_ns for it in scopes if it.since_ns is not None]
    until = [it.until_ns for it in scopes if it.until_ns is not None]
    return Scope(
        min(since) if since and len(since) == len(scopes) else None,
        max(until) if until and len(until) == len(scopes) else None,
    )


def place_of(record: Record) -> tuple[str, int]:
    return record.run_id, record.fields["serial"]


def is_among(runs: Runs, run_id: str, serial: int) -> bool:
    return run_id in runs and runs[run_id][0] <= serial <= runs[run_id][1]


def widen(runs: Runs, run_id: str, serial: int) -> None:
    first, last = runs.get(run_id, (serial, serial))
    runs[run_id] = [min(first, serial), max(last, serial)]
