"""The `scatd` command: gathers the subcommands, and turns errors into messages and exit codes."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from scatd import __version__

# Modules of scatd.cli that offer add_commands(subparsers), in the order of the help.
COMMAND_MODULES = (
    "init",
    "run",
    "acquire",
    "status",
    "doctor",
    "watch",
    "web",
    "set",
    "note",
    "capture",
    "calibration",
    "pattern",
    "verify",
    "report",
    "scan",
    "record",
    "replay",
    "amend",
    "export",
    "plot",
    "process",
    "keys",
    "relay",
    "simulate",
    "demo",
    "paper",
    "bench",
)

EXIT_REFUSED = 1
EXIT_NO_DAEMON = 69  # EX_UNAVAILABLE
EXIT_BAD_CONFIG = 78  # EX_CONFIG
EXIT_INTERRUPTED = 130
EXIT_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    # BLAS threads fight ZeroMQ's on a small board. NumPy reads these once, as it loads.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A terminal that lacks a character should show a question mark, not a traceback.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        try:
            return _dispatch(argv)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", EXIT_INTERRUPTED)
    except BrokenPipeError:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_PIPE_CLOSED


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="scatd",
        description="Calibrated scattering matrices from a polarimetric scatterometer's raw IQ.",
        epilog="Each command has its own --help, and takes --config FILE after its arguments.",
    )
    parser.add_argument("--version", action="version", version=f"scatd {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMAND_MODULES:
        import_module(f"scatd.cli.{name}").add_commands(subparsers)
    return parser


def _dispatch(argv: Sequence[str] | None) -> int:
    from scatd.config import ConfigError
    from scatd_protocol.errors import NoAnswer, ProtocolError, Refused

    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    parser = build_parser()
    if words[0].partition("=")[0] == "--config":
        parser.error("--config goes last, as in: scatd status --config FILE")
    args = parser.parse_args(words)
    try:
        return args.run(args)
    except ConfigError as error:
        return _fail(str(error).replace("\n", "\nscatd: "), EXIT_BAD_CONFIG)
    except Refused as error:
        return _fail(str(error), EXIT_REFUSED)
    except NoAnswer as error:
        return _fail(str(error), EXIT_NO_DAEMON)
    except ProtocolError as error:
        return _fail(f"the answer was not understood: {error}", EXIT_REFUSED)


def _fail(message: str, code: int) -> int:
    print(f"scatd: {message}", file=sys.stderr)
    return code
