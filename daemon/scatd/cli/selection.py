"""The records that a command takes: the archive's, and those on their way into it."""

import argparse
import socket
import sys
import time
import unicodedata
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from scatd.cli.remote import controller_for
from scatd.config import Config
from scatd.config.endpoints import connectable
from scatd.config.measuring import LABELS
from scatd.store import archive
from scatd.store.archive import database
from scatd.store.archive.scope import Scope
from scatd_protocol import NoAnswer, Record, Refused
from scatd_protocol.fields import KINDS
from scatd_protocol.records import decode_record

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_KNOCK_S = 0.5
_MAX_LISTED = 20
LINE_INTERVAL_S = 10.0


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    since = "from this time on, as in 2026-05-17 or 2026-05-17T14:30; UTC unless it has an offset"
    parser.add_argument("--since", type=time_ns, metavar="T", help=since)
    parser.add_argument("--until", type=time_ns, metavar="T", help="before this time")
    parser.add_argument("--kind", choices=KINDS, help="(default: both)")
    for label in LABELS:
        words = f"only records with this {label} label; may be repeated"
        parser.add_argument(f"--{label}", action="append", type=_text, metavar="TEXT", help=words)
    scan = "only records of the scan with this id, or of the plan with this name; may be repeated"
    parser.add_argument("--scan", action="append", type=_text, metavar="NAME", help=scan)
    parser.add_argument("--only-scans", action="store_true", help="only records of any scan")


def add_original_option(parser: argparse.ArgumentParser) -> None:
    words = "the values as they were published, with no amendment"
    parser.add_argument("--original", action="store_true", help=words)


def scope_of(args: argparse.Namespace, kinds: Sequence[str] = KINDS) -> Scope:
    if args.since is not None and args.until is not None and args.since >= args.until:
        raise Refused("--since is not before --until", "A date alone means its first moment.")
    labels = {label: wanted for label in LABELS if (wanted := getattr(args, label))}
    kinds = [args.kind] if args.kind else list(kinds)
    return Scope(args.since, args.until, kinds, labels, args.scan or (), args.only_scans)


def _text(text: str) -> str:
    """As a label is stored."""
    return unicodedata.normalize("NFC", text.strip())


def time_ns(text: str) -> int:
    """An argparse type: an ISO 8601 time."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time; write 2026-05-17, or 2026-05-17T14:30:00"
        ) from None
    since_epoch = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
    return database.storable(since_epoch // timedelta(microseconds=1) * 1000)


class Selection:
    """`count` is of those to be read, whatever their labels; a little high if the daemon writes."""

    def __init__(self, config: Config, scope: Scope, original: bool = False) -> None:
        self._directory, self.scope, self._original = config.storage.directory, scope, original
        self._query = scope.kinds, scope.since_ns, scope.until_ns
        self._live_run_id, self._last_stored = "", -1
        self._waiting: list[tuple[str, bytes]] = []  # the daemon holds at most 32 MB of them
        self._chosen, self._passed_over = 0, set[str]()
        if config.archive.enabled and _is_listening(connectable(config.control.endpoint)):
            try:
                self._fetch_waiting(config)
            except (NoAnswer, Refused) as error:
                self._live_run_id, self._waiting = "", []
                cause = str(error).splitlines()[0]
                print(f"scatd: the newest records may be missing: {cause}", file=sys.stderr)
        self.count = archive.count_records(self._directory, *self._query) + len(self._waiting)

    def require_some(self) -> None:
        if self.count:
            return
        timed = self._query[1:] != (None, None)
        raise Refused(
            f"the archive in {self._directory} has no {' or '.join(self.scope.kinds)} records"
            + (" in that time" if timed else ""),
            "Times are UTC. Widen --since and --until."
            if timed
            else "They are kept once scatd is calibrated and measuring: see `scatd status`.",
        )

    def records(self, doing: str) -> Generator[Record, None, None]:
        """With progress on standard error. Raises Refused at the end if the labels fit none."""
        for record in _tracked(self._read(), doing, self.count):
            if self.scope.holds(record):
                self._chosen += 1
                yield record
            elif not self._chosen and len(self._passed_over) < _MAX_LISTED:
                self._passed_over.update(_names_of(record))
        if self.count and not self._chosen and self.scope.is_by_name:
            there = "; ".join(sorted(self._passed_over)) or "no label and no scan"
            raise Refused("no record has those labels and scans", f"The records have: {there}.")

    def _read(self) -> Iterator[Record]:
        for record in archive.read_records(self._directory, *self._query, original=self._original):
            if record.run_id != self._live_run_id or record.fields["serial"] <= self._last_stored:
                yield record
        for topic, body in self._waiting:
            yield decode_record(topic, body)

    def _fetch_waiting(self, config: Config) -> None:
        with controller_for(config) as controller:
            status = controller.request("status")
            run_id = status["run_id"]
            last_stored = _last_stored_serial(config, run_id)
            if last_stored is None:
                raise Refused(f"the daemon that is running does not write to {self._directory}")
            self._live_run_id, self._last_stored = run_id, last_stored
            query: dict[str, Any] = {
                "through": [run_id, status["next_serial"] - 1],
                "topics": list(self.scope.kinds),
                "original": self._original,
            }
            page: dict[str, Any] = {"cursor": [run_id, last_stored], "more": True}
            while page["more"]:
                page = controller.request("fetch", after=page["cursor"], max_bytes=2**20, **query)
                self._waiting += [it for it in page["records"] if self._is_in_time(*it)]

    def _is_in_time(self, topic: str, body: bytes) -> bool:
        return self.scope.holds_time(decode_record(topic, body).t_ns)


def _names_of(record: Record) -> list[str]:
    names = dict(record.fields.get("labels") or {})
    names["scan"] = (record.fields.get("scan") or {}).get("name")
    return [f"{key} {name!r}" for key, name in names.items() if name]


def _tracked(records: Iterable[Record], doing: str, count: int) -> Iterator[Record]:
    """A bar on a terminal. Elsewhere, a line now and then, once it has taken a while."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = doing, BarColumn(30), MofNCompleteColumn(), "records", TimeRemainingColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            yield from bar.track(records, count)
        return
    due_s = time.monotonic() + LINE_INTERVAL_S
    for done, record in enumerate(records):
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + LINE_INTERVAL_S
            print(f"{doing}: {done} of {count} records", file=sys.stderr)
        yield record


def _last_stored_serial(config: Config, run_id: str) -> int | None:
    """-1 if the run has no record yet, and None if the archive does not know the run."""
    query = (
        "SELECT coalesce((SELECT max(key) FROM records WHERE key BETWEEN run * :serials "
        "AND (run + 1) * :serials - 1) % :serials, -1) FROM runs WHERE run_id = :run_id"
    )
    values = {"serials": database.SERIALS, "run_id": run_id}
    path = config.storage.directory / database.FOLDER / database.FILE
    row = database.look(path, lambda db: db.execute(query, values).fetchone())
    return row[0] if row else None


def _is_listening(endpoint: str) -> bool:
    """ZeroMQ would wait out its whole timeout for a daemon that is not there."""
    scheme, _, place = endpoint.partition("://")
    host, _, port = place.rpartition(":")
    is_ipc = scheme == "ipc"
    address = ("\0" + place[1:] if place[0] == "@" else place) if is_ipc else (host, int(port))
    with suppress(OSError), socket.socket(socket.AF_UNIX if is_ipc else socket.AF_INET) as knock:
        knock.settimeout(_KNOCK_S)
        knock.connect(address)
        return True
    return False
