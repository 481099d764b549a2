"""`scatd calibration`: inspect the history, and go back in it."""

import argparse
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from scatd.cli.options import Subparsers, add_config_option, add_json_option, config_of
from scatd.cli.remote import ask
from scatd.wording import print_json, shortcomings, utc
from scatd_protocol import NoAnswer, Refused


def add_commands(subparsers: Subparsers) -> None:
    calibration = subparsers.add_parser("calibration", help="list, show or go back to calibrations")
    actions = calibration.add_subparsers(title="actions", metavar="ACTION", required=True)
    list_ = actions.add_parser("list", help="the stored calibrations, oldest first")
    show = actions.add_parser("show", help="one calibration in detail")
    show.add_argument("id", nargs="?", metavar="ID", help="(default: the current one)")
    use = actions.add_parser("use", help="make a stored calibration the current one")
    use.add_argument("id", metavar="ID", help="as listed, such as 0007-3f2a, or just 7")
    solve = actions.add_parser("solve", help="calibrate from three or more known targets")
    solve.add_argument(
        "ids", nargs="*", metavar="ID", help="(default: those within an hour of the newest)"
    )
    import_ = actions.add_parser("import", help="take a KuKa file's calibration")
    import_.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a raw file, its .cal file, or both"
    )
    runs = {list_: _list, show: _show, use: _use, solve: _solve, import_: _import}
    for parser, run in runs.items():
        add_json_option(parser)
        add_config_option(parser)
        parser.set_defaults(run=run)


def _list(args: argparse.Namespace) -> int:
    try:
        history = ask(args, "calibration_list")
    except NoAnswer:
        from scatd.store.history import list_calibrations

        history = list_calibrations(fall_back_to_disk(args))
    if args.json:
        print_json(history)
    elif not history["calibrations"]:
        print("No calibration is stored. Make one with `scatd capture sphere`.")
    else:
        from scatd.cli.views import calibrations, layout

        layout.show(calibrations.history_view(history))
    return 0


def _show(args: argparse.Namespace) -> int:
    try:
        calibration = ask(args, "calibration_show", id=args.id)
    except NoAnswer:
        from scatd.store.history import show_calibration

        calibration = show_calibration(fall_back_to_disk(args), args.id)
    if args.json:
        print_json(calibration)
    else:
        from scatd.cli.views import calibrations, layout

        layout.show(calibrations.detail_view(calibration))
    return 0


def _use(args: argparse.Namespace) -> int:
    used = ask(args, "calibration_use", id=args.id)
    if args.json:
        print_json(used)
    else:
        facts = [f"{used['reference']}, {utc(used['reference_t_ns'])} UTC", *shortcomings(used)]
        print(f"Now using calibration {used['id']}: {'; '.join(facts)}.")
    return 0


def _solve(args: argparse.Namespace) -> int:
    return _announce(args, ask(args, "calibration_solve", ids=args.ids))


def _import(args: argparse.Namespace) -> int:
    """Through the daemon if one holds the store, and else straight into it."""
    from scatd.captures.imported import ImportRequest, imported
    from scatd.files.kuka import KukaFile, is_matrices
    from scatd.offline.kuka.instrument import levels_of, matrices_of
    from scatd.processing.frontend import Frontend
    from scatd.store.state import InUse, Store

    config, matrices = config_of(args), list(filter(is_matrices, args.files))
    if len(raw := [path for path in args.files if not is_matrices(path)]) > 1:
        raise Refused("a calibration comes from one raw file", "Name one, and its .cal file.")
    request = ImportRequest(
        levels=levels_of(KukaFile(raw[0])) if raw else None,
        matrices=matrices_of(matrices, config.radar) if matrices else None,
    )
    try:
        store = Store(config.storage.directory)
    except InUse:
        return _announce(args, ask(args, "calibration_import", **request.model_dump()))
    with closing(store):
        entry = imported(request, Frontend(config.radar), store.state.calibration)
        store.change("scatd calibration import", entry.origin, calibration=entry)
    assert store.state.calibration is not None
    return _announce(args, store.state.calibration.announcement())


def _announce(args: argparse.Namespace, result: dict[str, Any]) -> int:
    if args.json:
        print_json(result)
    else:
        print(result["summary"], *result["notes"], sep="\n")
    return 0


def fall_back_to_disk(args: argparse.Namespace) -> Path:
    directory = config_of(args).storage.directory
    print(f"scatd: no daemon answers, so this is read from {directory}", file=sys.stderr)
    return directory
