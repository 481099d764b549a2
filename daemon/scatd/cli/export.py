"""`scatd export`: the archive's records as files for other programs."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from scatd.cli.options import Subparsers, add_config_option, config_of
from scatd.cli.selection import Selection, add_selection_options
from scatd.export import FORMATS, KINDS_OF, About, format_for, write
from scatd.export.touchstone import require_few
from scatd.store.archive import read_runs
from scatd_protocol import Record, Refused


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("export", help="write the archive's records for other programs")
    parser.add_argument("--format", choices=FORMATS, help="(default: csv for .csv, else netcdf)")
    output = "a file for netcdf and csv, and otherwise a folder"
    parser.add_argument("--output", type=Path, required=True, metavar="PATH", help=output)
    add_selection_options(parser)
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")
    add_config_option(parser)
    parser.set_defaults(run=_export)


def _export(args: argparse.Namespace) -> int:
    args.format = format_for(args.output, args.format)
    kinds = KINDS_OF[args.format]
    if args.kind and args.kind not in kinds:
        raise Refused(f"{args.format} holds only {kinds[0]} records", "Use --format netcdf or csv.")
    config = config_of(args)
    selection = Selection(config, [args.kind] if args.kind else kinds, args.since, args.until)
    if args.format == "touchstone":
        require_few(selection.count)
    about = _about(config.storage.directory)
    flags: Counter[str] = Counter()

    with selection.with_progress("exporting") as chosen:

        def records() -> Iterator[Record]:
            for record in chosen:
                flags.update(record.fields["flags"])
                yield record

        count = write(args.format, records(), args.output, about, force=args.force)
    print(f"Wrote {count} record{'s' * (count != 1)} to {args.output}.")
    if flags:
        print("Flagged: " + ", ".join(f"{word} ({n})" for word, n in flags.most_common()) + ".")
    return 0


def _about(directory: Path) -> About:
    from scatd.store.history import read_calibration

    def calibration(name: str) -> dict[str, Any] | None:
        try:
            return read_calibration(directory, name).details()
        except Refused:  # the records are worth having without it
            return None

    runs = {run.run_id: list(map(asdict, run.configurations)) for run in read_runs(directory)}
    return About("the archive of a scatd daemon", runs, calibration)
