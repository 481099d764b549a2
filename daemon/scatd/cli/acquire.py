"""`scatd acquire`: drive a network analyser and its switch, as the digitizer."""

import argparse
import logging
import signal
import sys

from scatd.cli.extras import needs_extra
from scatd.cli.options import Subparsers, add_config_option, config_of
from scatd.cli.run import log_formatter
from scatd.config import Config


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "acquire",
        help="drive [analyser] and [switch], as the digitizer",
        description="Preset the analyser, sweep as [radar] says, and send the sweeps to scatd.",
    )
    add_config_option(parser)
    parser.set_defaults(run=_acquire)


def require_visa(config: Config) -> None:
    """If the analyser's address needs it."""
    if config.analyser and "::" in config.analyser.address:
        with needs_extra("visa"):
            import scatd_hw.visa  # noqa: F401


def _acquire(args: argparse.Namespace) -> int:
    config = config_of(args)
    # Until the process takes over: being stopped while starting is no failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    require_visa(config)

    from scatd.service.acquire.process import run
    from scatd.service.acquire.setup import setup_of

    handler = logging.StreamHandler()
    handler.setFormatter(log_formatter())
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    return run(config, setup_of(config))
