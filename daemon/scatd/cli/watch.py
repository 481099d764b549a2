"""`scatd watch`: follow the published records."""

import argparse
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

from scatd.cli.latest import Latest, summary_line
from scatd.cli.options import Subparsers, add_config_option, config_of
from scatd.cli.remote import PATIENCE_S, subscriber_for, what_to_check
from scatd.config.endpoints import connectable
from scatd_protocol import NoAnswer, Refused, Subscriber

SCREEN_INTERVAL_S = 0.5  # a redraw is some 2 kB, over what may be a slow link
LINE_INTERVAL_S = 1.0


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("watch", help="follow the range profile and results live")
    parser.add_argument(
        "--plain", action="store_true", help="print a line a second, as when output is a pipe"
    )
    add_config_option(parser)
    parser.set_defaults(run=_watch)


def _watch(args: argparse.Namespace) -> int:
    config = config_of(args)
    endpoint = connectable(config.publish.endpoint)
    # Ctrl-C is the ordinary way out.
    with subscriber_for(config) as subscriber, suppress(KeyboardInterrupt):
        first = subscriber.receive(PATIENCE_S)
        if first is None:
            if subscriber.problem:
                raise Refused(f"no records: {subscriber.problem}")
            raise NoAnswer(
                f"No records from scatd at {endpoint} within {PATIENCE_S:g} s. "
                f"Is the daemon running (`scatd run`)?\n{what_to_check(args)}"
            )
        latest = Latest()
        latest.add(first, time.monotonic())
        if args.plain or not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
            for now_s in _ticks(subscriber, latest, LINE_INTERVAL_S):
                print(summary_line(latest, now_s), flush=True)
        else:
            _fill_screen(subscriber, latest)
    return 0


def _fill_screen(subscriber: Subscriber, latest: Latest) -> None:
    from rich.live import Live

    from scatd.cli.views import layout, live

    console = layout.console()
    with Live(console=console, screen=True, auto_refresh=False) as screen:
        for now_s in _ticks(subscriber, latest, SCREEN_INTERVAL_S):
            screen.update(live.live_view(latest, now_s, console.width), refresh=True)


def _ticks(subscriber: Subscriber, latest: Latest, interval_s: float) -> Iterator[float]:
    """Keep `latest` up to date for ever, and yield the time after each interval."""
    while True:
        due_s = time.monotonic() + interval_s
        while (left_s := due_s - time.monotonic()) > 0:
            if record := subscriber.receive(left_s):
                latest.add(record, time.monotonic())
        yield time.monotonic()
