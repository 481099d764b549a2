"""`scatd status`: the daemon's state, once."""

import argparse

from scatd.cli.options import Subparsers, add_config_option, add_json_option
from scatd.cli.remote import ask
from scatd.cli.wording import print_json


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("status", help="show the daemon's state and what to do next")
    add_json_option(parser)
    add_config_option(parser)
    parser.set_defaults(run=_status)


def _status(args: argparse.Namespace) -> int:
    status = ask(args, "status")
    if args.json:
        print_json(status)
    else:
        from scatd.cli.views import layout, state

        layout.show(state.status_view(status))
    return 0
