"""The records that `export` and `plot` take: the archive's, and those on their way into it."""

import argparse
import socket
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from scatd.cli.remote import controller_for
from scatd.config import Config
from scatd.config.endpoints import connectable
from scatd.store import archive
from scatd.store.archive import database
from scatd_protocol import NoAnswer, Record, Refused
from scatd_protocol.fields import KINDS
from scatd_protocol.records import decode_record

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_KNOCK_S = 0.5


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    since = "from this time on, as in 2026-05-17 or 2026-05-17T14:30; UTC unless it has an offset"
    parser.add_argument("--since", type=time_ns, metavar="T", help=since)
    parser.add_argument("--until", type=time_ns, metavar="T", help="before this time")
    parser.add_argument("--kind", choices=KINDS, help="(default: both)")


def time_ns(text: str) -> int:
    """An argparse type: an ISO 8601 time."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time; write 2026-05-17, or 2026-05-17T14:30:00"
        ) from None
    since_epoch = moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH
    return since_epoch // timedelta(microseconds=1) * 1000


class Selection:
    """Raises Refused if it is empty. `count` may be a little high while the daemon is writing."""

    def __init__(
        self, config: Config, kinds: Sequence[str], since_ns: int | None, until_ns: int | None
    ) -> None:
        if since_ns is not None and until_ns is not None and since_ns >= until_ns:
            raise Refused("--since is not before --until", "A date alone means its first moment.")
        self._directory, self._kinds = config.storage.directory, list(kinds)
        self._span = since_ns, until_ns
        self._live_run_id, self._last_stored = "", -1
        self._waiting: list[tuple[str, bytes]] = []  # the daemon holds at most 32 MB of them
        if config.archive.enabled and _is_listening(connectable(config.control.endpoint)):
            try:
                self._fetch_waiting(config)
            except (NoAnswer, Refused) as error:
                self._live_run_id, self._waiting = "", []
                cause = str(error).splitlines()[0]
                print(f"scatd: the newest records may be missing: {cause}", file=sys.stderr)
        self.count = archive.count_records(self._directory, kinds, *self._span) + len(self._waiting)
        if not self.count:
            timed = self._span != (None, None)
            raise Refused(
                f"the archive in {self._directory} has no {' or '.join(kinds)} records"
                + (" in that time" if timed else ""),
                "Times are UTC. Widen --since and --until."
                if timed
                else "They are kept once scatd is calibrated and measuring: see `scatd status`.",
            )

    def __iter__(self) -> Iterator[Record]:
        for record in archive.read_records(self._directory, self._kinds, *self._span):
            if record.run_id != self._live_run_id or record.fields["serial"] <= self._last_stored:
                yield record
        for topic, body in self._waiting:
            yield decode_record(topic, body)

    @contextmanager
    def with_progress(self, doing: str) -> Iterator[Iterable[Record]]:
        """Yields the records. On a terminal a bar shows how many have been taken."""
        if not sys.stderr.isatty():
            yield self
            return

        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn

        # The spinner goes on while what was read is being written.
        columns = (
            SpinnerColumn("line"),
            doing,
            BarColumn(30),
            MofNCompleteColumn(),
            "records read",
        )
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            yield bar.track(self, self.count)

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
                "topics": self._kinds,
            }
            page: dict[str, Any] = {"cursor": [run_id, last_stored], "more": True}
            while page["more"]:
                page = controller.request("fetch", after=page["cursor"], max_bytes=2**20, **query)
                self._waiting += [it for it in page["records"] if self._is_in_span(*it)]

    def _is_in_span(self, topic: str, body: bytes) -> bool:
        t_ns, (since_ns, until_ns) = decode_record(topic, body).t_ns, self._span
        return (since_ns is None or t_ns >= since_ns) and (until_ns is None or t_ns < until_ns)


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
