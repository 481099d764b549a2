"""`scatd process`: the daemon's processing on files, with no daemon."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from scatd.cli import references
from scatd.cli.options import Subparsers, number, whole_number
from scatd.cli.set import add_measurement_flags, measurement_changes
from scatd.config import load_config
from scatd.export import FORMATS, SUFFIXES, format_for
from scatd_protocol import Refused

if TYPE_CHECKING:
    from scatd.offline.batch import Task
    from scatd.offline.inputs import Found
    from scatd.offline.source import Options

_SHOWN = 10  # of the files that are passed over


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "process",
        help="process recordings, an analyser's sweeps or KuKa files",
        description="Run the daemon's processing on files. The exit code is 1 if any file fails.",
    )
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="files, or folders of them")
    add("--output", type=Path, required=True, help="the result; for several inputs, their folder")
    add("--format", choices=FORMATS, help="(default: csv for a .csv output, else netcdf)")
    add("--profiles", action="store_true", help="also write the raw range profiles, as CSV")
    add("--force", action="store_true", help="replace results that exist")
    add("--jobs", type=whole_number, metavar="N", help="files at a time (default: every core)")
    add("--beamwidth-deg", type=number, help="in place of the antenna's")
    add("--background", metavar="ID|FILE", help="an id, or none. With --sphere: the empty scene")
    add("--sky", metavar="ID|FILE", help="a background of the sky, which alone serves terrain")
    add("--calibration", metavar="ID|FILE", help="another stored one. KuKa: a .cal file")
    add("--config", type=Path, metavar="FILE", help="for raw samples, or in place of a recording's")
    references.add_flags(parser)
    add_measurement_flags(
        parser.add_argument_group("in place of the file's measurement").add_argument
    )
    parser.set_defaults(run=_process)


def _process(args: argparse.Namespace) -> int:
    from scatd.files.kuka import is_matrices
    from scatd.offline.batch import Task
    from scatd.offline.inputs import find
    from scatd.offline.kinds import KNOWN, Kind, kind_of

    steps, has_config = references.steps_of(args), args.config is not None
    files = [step.path for step in steps + references.backgrounds_of(args)] if steps else []
    matrices = [Path(it) for it in [args.calibration] if it and is_matrices(Path(it))]
    found = find([*matrices, *args.inputs], files, has_config)
    if names := [path.name for path in found.passed_over]:
        more = f" and {len(names) - _SHOWN} more" * (len(names) > _SHOWN)
        listing = ", ".join(names[:_SHOWN]) + more
        print(f"scatd: passed over, as of no known kind: {listing}", file=sys.stderr)
    if not found.inputs:
        raise Refused("there is no file to process", KNOWN)
    if kind_of(args.output):
        raise Refused(f"{args.output} is named like a measurement", "Choose another --output.")
    _require_applicable(args, found, files, bool(matrices))

    options = _options(args, found.matrices, bool(matrices), bool(steps))
    calibrated = references.calibrate(args, steps, options) if steps else None
    format, inputs = format_for(args.output, args.format), list(found.inputs.values())
    is_one = len(inputs) == 1 and not any(it.is_dir() for it in args.inputs)
    if is_one or (args.mode == "terrain" and all(it.kind is Kind.ANALYSER for it in inputs)):
        work = {args.output: inputs}
    else:
        _make_folder(args.output)
        work = {args.output / (name + SUFFIXES[format]): [it] for name, it in found.inputs.items()}
    shared = format, options, calibrated, args.profiles, args.force
    return _run([Task(inputs, output, *shared) for output, inputs in work.items()], args.jobs)


def _options(
    args: argparse.Namespace, matrices: tuple[Path, ...], names_matrices: bool, captures: bool
) -> "Options":
    from scatd.offline.source import Options

    return Options(
        {key: value for key, value in measurement_changes(args).items() if value is not None},
        args.config and load_config(args.config),
        args.beamwidth_deg,
        None if args.range_offset_m == references.MEASURE else args.range_offset_m,
        None if names_matrices else args.calibration,
        args.background,
        matrices,
        frozenset(("range_m", "gate_m") if captures else ()),
        args.sky,
    )


def _require_applicable(
    args: argparse.Namespace, found: "Found", files: list[Path], names_matrices: bool
) -> None:
    """Every flag is applied to every input, or refused. `files` are the references."""
    from scatd.files.analyser.channels import Channels
    from scatd.files.analyser.names import named_ports
    from scatd.offline.kinds import Kind, kind_of

    stored = ["calibration"] * (not names_matrices)
    shared = {"config", "background", "sky", *references.FLAGS}
    taken = {
        Kind.ANALYSER: {*shared, *references.ANALYSER_FLAGS},
        Kind.SIGMF: {*shared, *stored},
        Kind.RAW: {*shared, *stored},
        Kind.KUKA: {"config", "calibration"} if names_matrices else {"config"},
    }
    flags = {"calibration", "distance_m", *taken[Kind.ANALYSER]}
    if files and args.calibration:
        raise Refused("--calibration and a reference's file each give a calibration", "Give one.")
    given = {name for name in flags if getattr(args, name) is not None}
    kinds = {it.paths[0]: it.kind for it in found.inputs.values() if it.kind}
    for path, kind in kinds.items():
        if unused := given - taken[kind]:
            raise Refused(
                f"{references.flag(min(unused))} is not used for {path}, which is {kind.value}",
                "Leave it out, or process such files by themselves.",
            )
    if found.matrices and Kind.KUKA not in kinds.values():
        raise Refused(f"{found.matrices[0]} is for KuKa raw files, and there is none to process")
    kinds |= {path: own for path in files if (own := kind_of(path, args.config is not None))}
    sorts = {kind is Kind.ANALYSER: f"{path} is {kind.value}" for path, kind in kinds.items()}
    if files and len(sorts) > 1:
        raise Refused(" and ".join(sorts.values()), "Calibrate from files of the inputs' kind.")
    has_few_ports = all(named_ports(path) in (1, 2) for path in kinds)
    if args.channels and has_few_ports and Channels.parse(args.channels).needs_more_than_two_ports:
        raise Refused("--channels names a port that none of these files has")


def _run(tasks: list["Task"], jobs: int | None) -> int:
    from scatd.offline.batch import run_all

    failures = 0
    for count, it in enumerate(run_all(tasks, jobs or len(os.sched_getaffinity(0))), 1):
        head = f"[{count}/{len(tasks)}] {it.task.inputs[0].paths[0]}:"
        if it.failure:
            failures += 1
            print(head, "FAILED:", it.failure, file=sys.stderr, flush=True)
        else:
            flags = f", flagged {', '.join(sorted(it.flags))}" if it.flags else ""
            records = f"{it.records} record{'s' * (it.records != 1)}"
            print(head, f"{records} in {it.task.output}{flags}.", *it.notes, flush=True)
    if failures and len(tasks) > 1:
        print(f"scatd: {failures} of {len(tasks)} failed.", file=sys.stderr)
    return 1 if failures else 0


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Refused(f"{path} cannot be made a folder: {error.strerror}") from error
