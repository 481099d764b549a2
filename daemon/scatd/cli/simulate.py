"""`scatd simulate`, a digitizer for rehearsal, and `scatd scene`, which changes what it sees."""

import argparse
from collections.abc import Callable

from scatd.cli.options import Subparsers, add_config_option, config_of, number, whole_number
from scatd_protocol import Controller, NoAnswer, Refused
from scatd_protocol.frames import DATATYPES

DEFAULT_PORT = 5553

_SCENES: dict[str, tuple[str, dict[str, str]]] = {
    "empty": ("the range with no target, for the background", {}),
    "sphere": ("a metal sphere", {"diameter_m": "its diameter"}),
    "trihedral": ("a triangular trihedral", {"edge_m": "the length of an inner edge"}),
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
        "look_correlation": "of the speckle from sweep to sweep; 1 stands still (default: 0)",
    },
}


def add_commands(subparsers: Subparsers) -> None:
    _add_simulate(subparsers)
    _add_scene(subparsers)


def _add_simulate(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("simulate", help="stand in for the digitizer, to rehearse")
    for flag, low, high, default, text in [
        ("--rate-hz", 0.1, 100_000, 1000, "sweeps a second"),
        ("--isolation-db", 6, 200, 25, "the antenna's polarization isolation"),
        ("--noise-dbsm", -200, 50, -50, "one sample's noise, as a target on the pedestal"),
    ]:
        text = f"{text}, {low} to {high} (default: {default})"
        parser.add_argument(flag, type=_within(low, high), default=default, help=text)
    parser.add_argument(
        "--datatype",
        choices=DATATYPES,
        default="ci16_le",
        metavar="NAME",
        help="the samples' SigMF type (default: ci16_le)",
    )
    parser.add_argument(
        "--antenna", type=whole_number, default=0, metavar="N", help="each N is another antenna"
    )
    _add_address_options(parser)
    parser.set_defaults(run=_simulate)


def _add_scene(subparsers: Subparsers) -> None:
    scene = subparsers.add_parser("scene", help="change what `scatd simulate` sees")
    scenes = scene.add_subparsers(title="scenes", dest="name", metavar="SCENE", required=True)
    for name, (purpose, sizes) in _SCENES.items():
        parser = scenes.add_parser(name, help=purpose, description=f"Show {purpose}.")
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
        _add_address_options(parser)
        parser.set_defaults(run=_scene)


def _add_address_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=whole_number,
        help="where on 127.0.0.1 the simulator takes scenes (default: the control port plus 1)",
    )
    add_config_option(parser)


def _within(low: float, high: float) -> Callable[[str], float]:
    def bounded(text: str) -> float:
        if not low <= (value := number(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not between {low} and {high}")
        return value

    return bounded


def _scene_endpoint(args: argparse.Namespace) -> str:
    port = args.port
    if port is None:
        control = config_of(args).control.endpoint
        port = int(control.rpartition(":")[2]) + 1 if control.startswith("tcp") else DEFAULT_PORT
    if not 0 < port < 65536:
        raise Refused(f"there is no port {port}", "Give a --port from 1 to 65535.")
    return f"tcp://127.0.0.1:{port}"


def _simulate(args: argparse.Namespace) -> int:
    config, scene_endpoint = config_of(args), _scene_endpoint(args)

    from scatd.simulation.simulator import Simulator, instrument_for

    faults = {name: getattr(args, name) for name in ("datatype", "isolation_db", "noise_dbsm")}
    simulator = Simulator(config, instrument_for(config, seed=args.antenna, **faults))
    greeting = (
        f"Sending {args.rate_hz:g} simulated sweeps a second from {config.digitizer.endpoint}.\n"
        f"The pedestal at {config.measurement.range_m:g} m is empty; `scatd scene` changes that.\n"
        f"Captures will be stored in {config.storage.directory}:\n"
        "do not use that folder for a real radar. Ctrl-C ends the simulation."
    )

    def greet() -> None:
        devices = [f"Emulating {device}." for device in simulator.truck.served]
        print(*devices, greeting, sep="\n", flush=True)

    simulator.run(scene_endpoint, args.rate_hz, greet)
    return 0


def _scene(args: argparse.Namespace) -> int:
    purpose, sizes = _SCENES[args.name]
    options = _OTHER_OPTIONS.get(args.name, _TARGET_OPTIONS)
    values = {name: getattr(args, name) for name in [*sizes, *options, "electronics"]}
    given = {name: value for name, value in values.items() if value is not None}
    endpoint = _scene_endpoint(args)
    with Controller(endpoint) as simulator:
        try:
            result = simulator.request("scene", name=args.name, **given)
        except NoAnswer:
            raise NoAnswer(
                f"No simulator answers at {endpoint}.\n"
                "Start `scatd simulate`, with the same configuration and --port."
            ) from None
    where = "" if args.name in ("empty", *_OTHER_OPTIONS) else f", at {result['range_m']:g} m"
    print(f"The simulator shows {purpose}{where}.")
    if args.electronics is not None:
        print("With new electronics, capture the background and the sphere again.")
    return 0
