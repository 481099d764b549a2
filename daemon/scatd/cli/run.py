"""`scatd run`: the daemon, in the foreground."""

import argparse
import logging
import os
import signal
import sys
import time

from scatd.cli.options import Subparsers, add_config_option, config_path_of
from scatd.config import load_config

_SYSLOG_PRIORITY = {"CRITICAL": 2, "ERROR": 3, "WARNING": 4, "INFO": 6, "DEBUG": 7}


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("run", help="run the daemon in the foreground")
    parser.add_argument("--verbose", action="store_true", help="log debugging detail too")
    add_config_option(parser)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    path = config_path_of(args)
    load_config(path)  # report a mistake before the slow imports
    handler = logging.StreamHandler()
    handler.setFormatter(log_formatter())
    logging.basicConfig(level=logging.DEBUG if args.verbose else logging.INFO, handlers=[handler])
    logging.captureWarnings(True)
    # Until the daemon takes over: being stopped while starting is no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from scatd.service.daemon import run

    return run(path)


def log_formatter() -> logging.Formatter:
    if _stderr_is_journal():
        return _JournalFormatter()
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    return formatter


class _JournalFormatter(logging.Formatter):
    """journald adds the time itself, and takes each line's priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        priority = _SYSLOG_PRIORITY.get(record.levelname, 6)
        return "\n".join(f"<{priority}>{line}" for line in super().format(record).splitlines())


def _stderr_is_journal() -> bool:
    # The variable is inherited, also by a process whose stderr has since been redirected.
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
