"""`scatd demo`: the whole job, on the simulated radar."""

import argparse
import signal
import sys
from contextlib import suppress
from functools import partial
from importlib import import_module

from scatd.cli.extras import needs_extra
from scatd.cli.options import Subparsers


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("demo", help="calibrate a simulated radar, and check the result")
    parser.add_argument(
        "--web", action="store_true", help="open the field console on it instead, until Ctrl-C"
    )
    # Every command takes --config, but the demo must never touch a real radar's state.
    parser.add_argument("--config", help=argparse.SUPPRESS)
    parser.set_defaults(run=_demo)


def unwind_on_signals() -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):  # unwind, so that the children are stopped
        signal.signal(number, lambda received, _: sys.exit(128 + received))


def _demo(args: argparse.Namespace) -> int:
    if args.web:
        return _console()
    from scatd.simulation import demo

    unwind_on_signals()
    demo.run(partial(print, flush=True))
    return 0


def _console() -> int:
    with needs_extra("web"):
        import_module("plotly")  # only its script is used, but its absence should show at once
        from scatd.simulation import console_demo

    unwind_on_signals()
    with suppress(KeyboardInterrupt):
        console_demo.run(partial(print, flush=True))
    return 0
