"""`scatd simulate`: a digitizer for rehearsal."""

import argparse
from collections.abc import Callable
from pathlib import Path

from scatd.cli import scene
from scatd.cli.options import Subparsers, config_of, number, whole_number
from scatd_protocol.frames import DATATYPES


def add_commands(subparsers: Subparsers) -> None:
    _add_simulate(subparsers)
    scene.add_commands(subparsers)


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
    _add_antenna_options(parser)
    scene.add_fault_option(parser, "faults")
    scene.add_address_options(parser)
    parser.set_defaults(run=_simulate)


def _add_antenna_options(parser: argparse.ArgumentParser) -> None:
    apertures = parser.add_mutually_exclusive_group()
    for flag, kind in [("--horn-m", "a conical horn"), ("--dish-m", "a dish")]:
        text = f"{kind} of this diameter, in place of the configured Gaussian beam"
        apertures.add_argument(flag, type=_within(0.001, 30), metavar="D", help=text)
    parser.add_argument(
        "--squint-deg",
        type=_within(-20, 20),
        default=0.0,
        help="how far the h beam points to the right of the v beam (default: 0)",
    )
    parser.add_argument(
        "--write-pattern",
        type=Path,
        metavar="FILE",
        help="first write the antenna's true cuts, for pattern under [antenna]",
    )
    parser.add_argument(
        "--no-reflection", action="store_true", help="leave out the antenna's own reflection"
    )


def _within(low: float, high: float) -> Callable[[str], float]:
    def bounded(text: str) -> float:
        if not low <= (value := number(text)) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not between {low} and {high}")
        return value

    return bounded


def _simulate(args: argparse.Namespace) -> int:
    config, scene_endpoint = config_of(args), scene.scene_endpoint(args)

    from scatd.simulation.radar import instrument_for, write_pattern
    from scatd.simulation.simulator import Simulator
    from scatd_hw.sim.aperture import Dish, Horn

    radar = {name: getattr(args, name) for name in ("datatype", "isolation_db", "noise_dbsm")}
    if args.horn_m or args.dish_m:
        radar["antenna"] = Horn(args.horn_m) if args.horn_m else Dish(args.dish_m)
    instrument = instrument_for(config, args.squint_deg, seed=args.antenna, **radar)
    simulator = Simulator(config, instrument, args.faults, reflection=not args.no_reflection)
    if args.write_pattern:
        write_pattern(instrument, args.write_pattern)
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
