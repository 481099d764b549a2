"""`scatd status`: the daemon's state, once."""

import argparse

from scatd.cli import health
from scatd.cli.options import Subparsers, add_config_option, add_json_option
from scatd.cli.remote import ask
from scatd.config import ConfigError
from scatd.wording import print_json
from scatd_protocol.errors import NoAnswer, ProtocolError, Refused

# The words and exit codes of a monitoring plugin.
_VERDICTS = {"ok": ("OK", 0), "warning": ("WARNING", 1), "fault": ("CRITICAL", 2)}
_UNKNOWN = "UNKNOWN", 3


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("status", help="show the daemon's state and what to do next")
    form = parser.add_mutually_exclusive_group()
    add_json_option(form)  # type: ignore[arg-type]
    form.add_argument(
        "--check",
        action="store_true",
        help="print one line, and exit with 0 (ok), 1 (warning), 2 (fault) or 3 (unknown)",
    )
    add_config_option(parser)
    parser.set_defaults(run=_status)


def _status(args: argparse.Namespace) -> int:
    if args.check:
        return _check(args)
    status = ask(args, "status")
    if args.json:
        print_json(status)
    else:
        from scatd.cli.views import layout, state

        layout.show(state.status_view(status))
    return 0


def _check(args: argparse.Namespace) -> int:
    state, detail = _health(args)
    word, code = _VERDICTS.get(state, _UNKNOWN)
    # A monitor takes whatever follows a bar for performance data.
    print(f"SCATD {word}:", *detail.replace("|", "/").split())
    return code


def _health(args: argparse.Namespace) -> tuple[str, str]:
    try:
        status = ask(args, "status")
    except NoAnswer as error:
        return "fault", str(error).partition("\n")[0]
    except (ConfigError, Refused, ProtocolError) as error:
        return "unknown", str(error)
    if not (report := status.get("health")):
        return "unknown", "the daemon reports no health: upgrade and restart it"
    troubles = [f"{name}: {each['advice']}" for name, each in health.troubles(status).items()]
    readings = ", ".join(health.brief(*item) for item in report["readings"].items())
    return report["state"], " ".join(troubles) or readings
