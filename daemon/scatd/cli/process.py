"""`scatd process`: the daemon's processing on files, with no daemon."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from scatd.cli.options import Subparsers, number, whole_number
from scatd.cli.set import add_measurement_flags, measurement_changes
from scatd.config import load_config
from scatd.export import FORMATS, SUFFIXES, format_for
from scatd_protocol import Refused

if TYPE_CHECKING:
    from scatd.offline.analyser import Analyser
    from scatd.offline.source import Options


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "process",
        help="process SigMF, Touchstone or KuKa files",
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
    add(
        "--background", metavar="ID|FILE", help="SigMF: an id, or none. Touchstone: the empty scene"
    )
    add("--calibration", metavar="ID|FILE", help="SigMF: another stored one. KuKa: a .cal file")
    add("--config", type=Path, metavar="FILE", help="in place of a recording's own")
    add = parser.add_argument_group("Touchstone").add_argument
    add("--sphere", type=Path, metavar="FILE", help="the sphere's sweep")
    add("--sphere-diameter-m", "--diameter-m", dest="diameter_m", type=number, help="its diameter")
    add("--sphere-range-m", type=number, help="the range to its centre (default: find the echo)")
    add("--sign", type=Path, metavar="FILE", help="a tilted cylinder's sweep, for the sign")
    add("--sign-tilt-deg", type=number, help="its tilt, from v towards h")
    add("--sign-diameter-m", type=number, help="its diameter")
    add("--sign-length-m", type=number, help="its length")
    add("--depolarizer", type=Path, metavar="FILE", help="a depolarizing target's sweep")
    add("--range-offset-m", type=number, help="the cables, as apparent range minus true range")
    add("--v-port", type=whole_number, choices=(1, 2), default=1, help="(default: 1)")
    add_measurement_flags(
        parser.add_argument_group("in place of the file's measurement").add_argument
    )
    parser.set_defaults(run=_process)


def _process(args: argparse.Namespace) -> int:
    from scatd.files.kuka import is_matrices
    from scatd.offline import batch
    from scatd.offline.source import Options

    named = [Path(args.calibration)] if args.calibration else []
    matrices = batch.find_matrices([*filter(is_matrices, named), *args.inputs])
    options = Options(
        {key: value for key, value in measurement_changes(args).items() if value is not None},
        args.config and load_config(args.config),
        args.beamwidth_deg,
        args.range_offset_m,
        None if any(map(is_matrices, named)) else args.calibration,
        args.background,
        matrices,
    )
    references = [args.sphere, args.sign, args.depolarizer, args.sphere and args.background]
    used = {Path(path).resolve() for path in references if path} - {
        it.resolve() for it in args.inputs
    }
    found = {
        name: [group]
        for name, group in batch.find(args.inputs).items()
        if used.isdisjoint(path.resolve() for path in group)
    }
    if not found:
        raise Refused("there is no file to process", "Name SigMF, Touchstone or KuKa files.")
    paths = [path for (group,) in found.values() for path in group]
    if args.sphere and (other := [it for it in paths if it.suffix.lower() not in batch.TOUCHSTONE]):
        raise Refused(f"--sphere is for Touchstone files, and {other[0]} is none")
    if matrices and not any(it.suffix.lower() in batch.KUKA for it in paths):
        raise Refused(f"{matrices[0]} is for KuKa raw files, and there is none among the inputs")
    if args.output.suffix.lower() in batch.RECORDING + batch.TOUCHSTONE + batch.KUKA:
        raise Refused(f"{args.output} is named like a measurement", "Choose another --output.")
    analyser = _calibrate(args, options)
    format = format_for(args.output, args.format)
    if analyser and args.mode == "terrain":
        work = {args.output: [group for (group,) in found.values()]}
    elif len(found) == 1 and not any(it.is_dir() for it in args.inputs):
        work = {args.output: next(iter(found.values()))}
    else:
        _make_folder(args.output)
        work = {args.output / (name + SUFFIXES[format]): groups for name, groups in found.items()}
    shared = format, options, analyser, args.profiles, args.force
    tasks = [batch.Task(groups, output, *shared) for output, groups in work.items()]

    failures = 0
    for count, it in enumerate(batch.run_all(tasks, args.jobs or len(os.sched_getaffinity(0))), 1):
        head = f"[{count}/{len(tasks)}] {it.task.groups[0][0]}:"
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


def _calibrate(args: argparse.Namespace, options: "Options") -> "Analyser | None":
    from scatd.offline.analyser import calibrate

    if args.sphere is None:
        return None
    rod = {key: getattr(args, f"sign_{key}") for key in ("tilt_deg", "diameter_m", "length_m")}
    if args.diameter_m is None:
        raise Refused("the sphere's size is missing", "Give --sphere-diameter-m.")
    if args.sign and None in rod.values():
        raise Refused("--sign needs --sign-tilt-deg, --sign-diameter-m and --sign-length-m")
    sphere = {"target": "sphere", "diameter_m": args.diameter_m, "range_m": args.sphere_range_m}
    others = [(args.depolarizer, {"target": "depolarizer"}), (args.sign, {"target": "sign"} | rod)]
    analyser = calibrate(
        (args.sphere, sphere), [it for it in others if it[0]], args.v_port, options
    )
    assert analyser.calibration is not None
    print(
        f"Calibrated on a {analyser.calibration.reference}.", *analyser.calibration.notes, sep="\n"
    )
    return analyser


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Refused(f"{path} cannot be made a folder: {error.strerror}") from error
