"""`scatd capture beam` and `scatd pattern`: scan the antenna's pattern, and choose among scans."""

import argparse
from typing import Any

from scatd.cli.calibration import fall_back_to_disk
from scatd.cli.options import Subparsers, add_config_option, add_json_option, number, whole_number
from scatd.cli.progress import sweep_progress
from scatd.cli.remote import ask
from scatd.wording import print_json, utc
from scatd_protocol import NoAnswer, Refused


def add_commands(subparsers: Subparsers) -> None:
    pattern = subparsers.add_parser("pattern", help="list, choose or drop scanned antenna patterns")
    actions = pattern.add_subparsers(title="actions", metavar="ACTION", required=True)
    for action, purpose in {
        "list": "the stored patterns, oldest first",
        "use": "make a stored pattern the current one",
        "drop": "go back to the beam under [antenna]; the pattern stays stored",
        "finish": "make a pattern of the directions that were added by hand",
        "discard": "forget the directions that were added by hand",
    }.items():
        parser = actions.add_parser(action, help=purpose)
        if action == "use":
            parser.add_argument("id", metavar="ID", help="as listed, such as 0002-3f2a, or just 2")
        add_json_option(parser)
        add_config_option(parser)
        parser.set_defaults(run=_list if action == "list" else _change, action=action)


def add_beam(targets: Subparsers) -> None:
    parser = targets.add_parser(
        "beam",
        help="the antenna's pattern: the mount scans the sphere across the beam",
        description="With the mount aimed at a sphere, scan it across the beam. Without a "
        "motorized mount, give each direction's angles, beginning and ending on the sphere; then "
        "run `scatd pattern finish`.",
    )
    add = parser.add_argument
    add("--diameter-m", type=number, required=True, help="the sphere's diameter")
    add("--range-m", type=number, required=True, help="from the aperture to its centre")
    add("--ahead-m", type=number, help="how far the aperture is in front of the mount's axes")
    add("--sweeps", type=whole_number, help="to average in each direction (default: 32)")
    add("--azimuth-deg", type=number, help="by hand: where the antenna points, clockwise")
    add("--incidence-deg", type=number, help="by hand: likewise; 90 is level, and more is up")
    add_config_option(parser)
    parser.set_defaults(run=_capture)


def _capture(args: argparse.Namespace) -> int:
    sphere = {key: getattr(args, key) for key in ("diameter_m", "range_m", "ahead_m", "sweeps")}
    aim = {"azimuth_deg": args.azimuth_deg, "incidence_deg": args.incidence_deg}
    if (args.azimuth_deg is None) != (args.incidence_deg is None):
        raise Refused("a direction has two angles", "Give --azimuth-deg and --incidence-deg.")
    try:
        if args.azimuth_deg is not None:
            result = ask(args, "pattern_add", **sphere, **aim)
        else:
            with sweep_progress("Scanning the beam", "directions") as on_progress:
                result = ask(args, "pattern_scan", on_progress, **sphere)
    except KeyboardInterrupt:
        ask(args, "scan_abort", keep_schedule=True)
        raise
    print(result["summary"], *result["notes"], sep="\n")
    return 0


def _change(args: argparse.Namespace) -> int:
    result = ask(args, f"pattern_{args.action}", id=getattr(args, "id", None))
    if args.json:
        print_json(result)
    else:
        print(result["summary"], *result["notes"], sep="\n")
    return 0


def _list(args: argparse.Namespace) -> int:
    try:
        listed = ask(args, "pattern_list")
    except NoAnswer:
        from scatd.store.history import list_patterns

        listed = list_patterns(fall_back_to_disk(args))
    if args.json:
        print_json(listed)
        return 0
    if listed["patterns"]:
        _show(listed)
    else:
        print("No pattern is stored. Make one with `scatd capture beam`.")
    if listed["open_directions"]:
        print(f"A scan by hand is open, with {listed['open_directions']} directions.")
    return 0


def _show(listed: dict[str, Any]) -> None:
    from scatd.cli.views import layout

    table = layout.columns("  ID", "made (UTC)", "GHz", "high, wide", "directions", "floor")
    for each in listed["patterns"]:
        current = each["id"] == listed["current"]
        table.add_row(
            f"{'*' if current else ' '} {each['id']}",
            utc(each["t_ns"]),
            "-".join(f"{hertz / 1e9:g}" for hertz in each["band_hz"]),
            "{:.1f}°, {:.1f}°".format(*each["width_deg"]),
            str(each["directions"]),
            f"{each['floor_db']:.0f} dB",
            style=layout.GOOD if current else None,
        )
    layout.show(table)
    print("The * marks the current one." if listed["current"] else "None of these is current.")
