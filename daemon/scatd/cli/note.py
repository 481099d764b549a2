"""`scatd note`: the field log."""

import argparse

from scatd.cli.options import Subparsers, add_config_option
from scatd.cli.remote import ask
from scatd.wording import utc


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "note",
        help="add a note to the field log",
        description="Add a dated note to the field log, at any time. With no text, show the log.",
    )
    parser.add_argument("text", nargs="*", help="one line, of at most 1000 characters")
    add_config_option(parser)
    parser.set_defaults(run=_note)


def _note(args: argparse.Namespace) -> int:
    if args.text:
        print(f"Noted at {utc(ask(args, 'note', text=' '.join(args.text))['t_ns'])} UTC.")
        return 0
    for note in ask(args, "notes")["notes"]:
        print(f"{utc(note['t_ns'])} UTC  {note['text']}")
    return 0
