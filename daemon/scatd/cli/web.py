"""`scatd web`: the field console."""

import argparse
import ipaddress
import signal
import sys
import time
from functools import partial
from pathlib import Path

from scatd.cli.extras import needs_extra
from scatd.cli.options import Subparsers, add_config_option, config_of, config_path_of, whole_number
from scatd.cli.remote import controller_for, subscriber_for
from scatd_protocol import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("web", help="serve the field console to a browser")
    parser.add_argument(
        "--bind",
        type=ipaddress.ip_address,
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen (default: %(default)s, this computer only; 0.0.0.0 is everywhere)",
    )
    parser.add_argument("--port", type=whole_number, default=8550, help="default: %(default)s")
    parser.add_argument(
        "--name",
        action="append",
        default=[],
        help="a host name that browsers may use, besides localhost and numeric addresses",
    )
    parser.add_argument(
        "--token-file",
        type=Path,
        metavar="FILE",
        help="keep the token in this file, made if need be (default: print a new one)",
    )
    parser.add_argument(
        "--plans",
        type=Path,
        metavar="FOLDER",
        help="offer the scan plans in this folder (default: plans, beside the configuration)",
    )
    add_config_option(parser)
    parser.set_defaults(run=_web)


def _web(args: argparse.Namespace) -> int:
    from scatd.web.access import new_token, token_in

    config, config_path = config_of(args), config_path_of(args).absolute()
    if args.plans and not args.plans.is_dir():
        raise Refused(f"{args.plans} is not a folder", "Give --plans the folder of your plans.")
    plans, address = args.plans or config_path.parent / "plans", (str(args.bind), args.port)
    token = token_in(args.token_file) if args.token_file else new_token()
    clients = partial(controller_for, config), partial(subscriber_for, config)
    with needs_extra("web"):
        from scatd.web.console import Console

        console = Console(*clients, token, address, args.name, config_path=config_path, plans=plans)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with console:
        if args.token_file:
            print(f"The console is at {console.url}\nIts token is in {args.token_file}.")
        else:
            print(f"The console is at {console.url}#token={token}")
        if not args.bind.is_loopback:
            print("Anyone on this network can look, and nothing is encrypted, not even the token.")
        sys.stdout.flush()
        while True:
            console.require_running()
            time.sleep(1)
