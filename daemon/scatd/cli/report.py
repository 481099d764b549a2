"""`scatd report`: one calibration as a page, read from the store with no daemon."""

import argparse
from pathlib import Path

from scatd.cli.extras import needs_extra
from scatd.cli.options import Subparsers, add_config_option, config_of
from scatd_protocol.errors import Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("report", help="write a calibration's report, as one HTML file")
    parser.add_argument("id", nargs="?", metavar="ID", help="(default: the current calibration)")
    parser.add_argument(
        "--pattern",
        metavar="ID",
        help="a scanned pattern to draw (default: with no ID, the current)",
    )
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="ends in .html")
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")
    add_config_option(parser)
    parser.set_defaults(run=_report)


def _report(args: argparse.Namespace) -> int:
    from scatd.store.documents import write_atomically
    from scatd.store.history import State, read_calibration, read_pattern, read_state

    # A slip of the shell's completion must not replace a recording or the configuration.
    if args.output.suffix.lower() not in (".html", ".htm"):
        raise Refused(f"{args.output} does not end in .html", "Name a file such as report.html.")
    if args.output.exists() and not args.force:
        raise Refused(f"{args.output} exists already", "Choose another --output, or add --force.")
    directory = config_of(args).storage.directory
    state = State() if args.id else read_state(directory)
    entry = read_calibration(directory, args.id) if args.id else state.calibration
    pattern = read_pattern(directory, args.pattern) if args.pattern else state.pattern
    if entry is None:
        raise Refused(
            f"there is no calibration in {directory}", "Make one with `scatd capture sphere`."
        )
    with needs_extra("plot"):
        from scatd.plots.report import report
    page = report(directory, entry, pattern)
    try:
        write_atomically(args.output, page.encode())
    except OSError as error:
        raise Refused(
            f"{args.output} cannot be written: {error.strerror}", "Choose another --output."
        ) from error
    print(f"Wrote the report of calibration {entry.id} to {args.output}.")
    return 0
