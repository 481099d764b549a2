"""`scatd record`: have the daemon save raw sweeps."""

import argparse
import sys

from scatd.cli.options import Subparsers, add_config_option, whole_number
from scatd.cli.progress import sweep_progress
from scatd.cli.remote import ask


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "record",
        help="save raw sweeps as SigMF",
        description="Save raw sweeps as SigMF under the storage directory, and print the path. "
        "Measuring goes on meanwhile. The daemon finishes the recording even if this command ends.",
    )
    parser.add_argument("--sweeps", type=whole_number, required=True, help="how many")
    add_config_option(parser)
    parser.set_defaults(run=_record)


def _record(args: argparse.Namespace) -> int:
    with sweep_progress("Recording") as on_progress:
        result = ask(args, "record", on_progress, sweeps=args.sweeps)
    if result["skipped"]:
        print(f"The disk was too slow: gaps of {result['skipped']:,} sweeps.", file=sys.stderr)
    print(result["path"])
    return 0
