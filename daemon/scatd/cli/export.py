"""`scatd export`: the archive's records as files for other programs."""

import argparse
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scatd.cli.options import Subparsers, add_config_option, config_of
from scatd.cli.selection import Selection, add_original_option, add_selection_options, scope_of
from scatd.config import Config
from scatd.export import FORMATS, KINDS_OF, About, format_for, write
from scatd.export.table import iso_time
from scatd.export.touchstone import require_few
from scatd.store.archive import read_amendments, read_runs
from scatd.store.archive.amendments import Amendment, in_force
from scatd.store.archive.scope import Scope
from scatd.store.documents import Shelf
from scatd.store.notes import NOTES
from scatd_protocol import Record, Refused
from scatd_protocol.flags import Flag

if TYPE_CHECKING:  # it loads SciPy, which would delay every command
    from scatd.antenna.beam import Beam

_OF_NOTES = "who", "text", "labels"


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("export", help="write the archive's records for other programs")
    parser.add_argument("--format", choices=FORMATS, help="(default: csv for .csv, else netcdf)")
    output = "a file for netcdf and csv, and otherwise a folder"
    parser.add_argument("--output", type=Path, required=True, metavar="PATH", help=output)
    add_selection_options(parser)
    add_original_option(parser)
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")
    add_config_option(parser)
    parser.set_defaults(run=_export)


def _export(args: argparse.Namespace) -> int:
    args.format = format_for(args.output, args.format)
    kinds = KINDS_OF[args.format]
    if args.kind and args.kind not in kinds:
        raise Refused(f"{args.format} holds only {kinds[0]} records", "Use --format netcdf or csv.")
    config = config_of(args)
    selection = Selection(config, scope_of(args, kinds), args.original)
    selection.require_some()
    if args.format == "touchstone" and not selection.scope.is_by_name:
        require_few(selection.count)
    log = [] if args.original else read_amendments(config.storage.directory)
    summary = _Summary(in_force(log))
    with closing(selection.records("exporting")) as chosen:
        about = _about(config, selection.scope, log, args.original)
        count = write(args.format, map(summary.noted, chosen), args.output, about, force=args.force)
    print(f"Wrote {count} record{'s' * (count != 1)} to {args.output}.")
    for line in summary.lines():
        print(line)
    return 0


class _Summary:
    """What the user should know of the records that went by."""

    def __init__(self, amendments: list[Amendment]) -> None:
        self._amendments = amendments
        self._flags, self._amended, self._left_out = Counter[str](), Counter[str](), Counter[str]()

    def noted(self, record: Record) -> Record:
        if Flag.SPHERE_WRONG in record.fields["flags"]:
            self._left_out[record.fields["calibration_id"]] += 1
        self._flags.update(record.fields["flags"])
        self._amended.update(record.fields.get("amendments") or ())
        return record

    def lines(self) -> Iterator[str]:
        for each in self._amendments:
            if count := self._amended[each.id]:
                yield f"Amendment {each.id} applies to {count}: {each.reason}"
        if self._flags:
            counts = (f"{word} ({count})" for word, count in self._flags.most_common())
            yield f"Flagged: {', '.join(counts)}."
        for name, count in self._left_out.items():
            yield (
                f"Warning: the sphere behind calibration {name} is known to be wrong, and {count} "
                "of these records are not amended for it."
            )


def _about(config: Config, scope: Scope, log: list[Amendment], original: bool) -> About:
    from scatd.amend.apparatus import Inventory
    from scatd.amend.changes import together
    from scatd.store.history import read_calibration

    directory, inventory = config.storage.directory, Inventory(config)

    # The records are worth having without either of these.
    def calibration(name: str) -> dict[str, Any] | None:
        with suppress(Refused):
            return read_calibration(directory, name).details()
        return None

    def beam(record: Record) -> "Beam | None":
        was, ids = inventory.apparatus_of(record.fields), record.fields.get("amendments") or ()
        choice = together(each.changes for each in log if each.id in ids).beam or was.beam
        with suppress(Refused):
            found = inventory.uncalibrated(was.configuration, choice).beam
            if found and record.fields.get("antenna_model") in (None, found.name):
                return found
        return None

    notes = Shelf(directory / NOTES).whole().values()
    return About(
        "the archive of a scatd daemon" + ", as published: no amendment is applied" * original,
        {run.run_id: list(map(asdict, run.configurations)) for run in read_runs(directory)},
        calibration,
        beam,
        {each.id: each.summary() for each in log},
        [
            {"time_utc": iso_time(note["t_ns"])} | {key: note[key] for key in _OF_NOTES}
            for note in notes
            if scope.holds_time(note["t_ns"])
        ],
    )
