"""`scatd scene`: changes what the simulated radar sees, and what is wrong with it."""

import argparse
from typing import Any

from scatd.cli.options import Subparsers, add_config_option, config_of, number, whole_number
from scatd_protocol import Controller, NoAnswer, Refused

DEFAULT_PORT = 5553

_SCENES: dict[str, tuple[str, dict[str, str]]] = {
    "empty": ("the range with no target, for the background", {}),
    "sphere": ("a metal sphere", {"diameter_m": "its diameter"}),
    "trihedral": ("a triangular trihedral", {"edge_m": "the length of an inner edge"}),
    "plate": ("a flat plate", {"length_m": "its length", "width_m": "its width"}),
    "cylinder": (
        "a metal cylinder, broadside",
        {
            "tilt_deg": "the tilt of its axis, from v towards h",
            "diameter_m": "its diameter",
            "length_m": "its length",
        },
    ),
    "dihedral": (
        "a dihedral",
        {
            "tilt_deg": "the tilt of its seam, from v towards h",
            "length_m": "the length of the seam",
            "width_m": "the width of each face",
        },
    ),
    "depolarizer": ("a reciprocal target with a strong cross-polarized echo", {}),
    "sky": ("the sky, for the background of terrain", {}),
    "terrain": (
        "flat ground",
        {"height_m": "the antenna's height above it", "incidence_deg": "the angle from nadir"},
    ),
    "site": (
        "ground or sky, wherever the emulated mount points",
        {"height_m": "the antenna's height above the ground"},
    ),
}
_TARGET_OPTIONS = {
    "range_m": "its range (default: the pedestal's)",
    "sway_m": "the r.m.s. of its motion in range",
}
_OTHER_OPTIONS: dict[str, dict[str, str]] = {
    "sky": {},
    "site": {
        "diameter_m": "of a sphere on a mast (default: there is none)",
        "range_m": "the sphere's range (default: the pedestal's)",
        "sphere_azimuth_deg": "its azimuth from the truck's nose (default: 0)",
        "sphere_incidence_deg": "its angle from nadir (default: 90)",
    },
    "terrain": {
        "vv_db": "its sigma0 for vv (default: -10)",
        "hh_db": "its sigma0 for hh (default: -12)",
        "vh_db": "its sigma0 for vh and hv (default: -22)",
        "correlation": "of hh with vv (default: 0.7)",
        "look_correlation": "of the speckle from sweep to sweep; 1 stands still (default: 0)",
        "switch_correlation": "of the speckle from v to h, if the radar switches (default: 1)",
        "roll_deg": "the antenna's turn about its axis, from v towards h (default: 0)",
        "slope_deg": "the ground's slope (default: 0)",
        "uphill_deg": "the way that it rises, clockwise from the beam's azimuth (default: 0)",
    },
}


def add_commands(subparsers: Subparsers) -> None:
    scene = subparsers.add_parser("scene", help="change what `scatd simulate` sees, or its faults")
    scene.add_argument("--list-faults", action="store_true", help="show the faults, and exit")
    _add_fault_options(scene, "")
    add_address_options(scene)
    scene.set_defaults(run=_scene, faults_after=[], mend_after=[])
    scenes = scene.add_subparsers(title="scenes", dest="name", metavar="SCENE")
    for name, (purpose, sizes) in _SCENES.items():
        parser = scenes.add_parser(
            name, help=purpose, description=f"Show {purpose}.", argument_default=argparse.SUPPRESS
        )
        for size, text in (sizes | _OTHER_OPTIONS.get(name, _TARGET_OPTIONS)).items():
            parser.add_argument(
                f"--{size.replace('_', '-')}", type=number, required=size in sizes, help=text
            )
        parser.add_argument(
            "--electronics",
            type=whole_number,
            metavar="N",
            help="from now on, each N gives other channel gains (at first: 0)",
        )
        # A scene's options would overwrite those of the same name that come before it.
        _add_fault_options(parser, "_after")
        add_address_options(parser)


def add_fault_option(parser: argparse.ArgumentParser, dest: str) -> None:
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        dest=dest,
        metavar="NAME[:KEY=VALUE,...]",
        help="begin a fault, such as dead-receiver; `scatd scene --list-faults` shows them all",
    )


def _add_fault_options(parser: argparse.ArgumentParser, suffix: str) -> None:
    add_fault_option(parser, f"faults{suffix}")
    parser.add_argument(
        "--mend",
        action="append",
        default=[],
        dest=f"mend{suffix}",
        metavar="NAME",
        help="end a fault, or all",
    )


def add_address_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=whole_number,
        help="where on 127.0.0.1 the simulator takes scenes (default: the control port plus 1)",
    )
    add_config_option(parser)


def scene_endpoint(args: argparse.Namespace) -> str:
    port = args.port
    if port is None:
        control = config_of(args).control.endpoint
        port = int(control.rpartition(":")[2]) + 1 if control.startswith("tcp") else DEFAULT_PORT
    if not 0 < port < 65536:
        raise Refused(f"there is no port {port}", "Give a --port from 1 to 65535.")
    return f"tcp://127.0.0.1:{port}"


def _scene(args: argparse.Namespace) -> int:
    if args.list_faults:
        from scatd.simulation.faults import catalogue

        print(*catalogue(), sep="\n")
        return 0
    begin, mend = args.faults + args.faults_after, args.mend + args.mend_after
    if not (args.name or begin or mend):
        raise Refused(
            "there is nothing to change",
            f"Give --fault, --mend or a scene: {', '.join(_SCENES)}.",
        )
    endpoint = scene_endpoint(args)
    with Controller(endpoint) as simulator:
        try:
            result = simulator.request("scene", faults=begin, mend=mend, **_scene_arguments(args))
        except NoAnswer:
            raise NoAnswer(
                f"No simulator answers at {endpoint}.\n"
                "Start `scatd simulate`, with the same configuration and --port."
            ) from None
    if args.name:
        where = "" if args.name in ("empty", *_OTHER_OPTIONS) else f", at {result['range_m']:g} m"
        print(f"The simulator shows {_SCENES[args.name][0]}{where}.")
        if "electronics" in args:
            print("With new electronics, capture the background and the sphere again.")
    if result["faults"] or mend:
        print(f"Simulated faults: {', '.join(result['faults']) or 'none'}.")
    return 0


def _scene_arguments(args: argparse.Namespace) -> dict[str, Any]:
    if not args.name:
        return {}
    _, sizes = _SCENES[args.name]
    names = ["name", *sizes, *_OTHER_OPTIONS.get(args.name, _TARGET_OPTIONS), "electronics"]
    return {name: getattr(args, name) for name in names if name in args}
