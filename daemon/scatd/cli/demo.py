"""`scatd demo`: the whole job, on the simulated radar."""

import argparse
import signal
import sys
from functools import partial

from scatd.cli.options import Subparsers


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("demo", help="calibrate a simulated radar, and check the result")
    # Every command takes --config, but the demo must never touch a real radar's state.
    parser.add_argument("--config", help=argparse.SUPPRESS)
    parser.set_defaults(run=_demo)


def unwind_on_signals() -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):  # unwind, so that the children are stopped
        signal.signal(number, lambda received, _: sys.exit(128 + received))


def _demo(_: argparse.Namespace) -> int:
    from scatd.rehearsal import demo

    unwind_on_signals()
    demo.run(partial(print, flush=True))
    return 0
