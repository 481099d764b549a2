"""`scatd capture`: measure the background or a calibration target."""

import argparse
from typing import Any

from scatd.cli.options import Subparsers, add_config_option, number, whole_number
from scatd.cli.pattern import add_beam
from scatd.cli.progress import sweep_progress
from scatd.cli.remote import ask
from scatd.config.keys import choices
from scatd.config.measuring import Calibration

Flags = dict[str, dict[str, Any]]  # the daemon's name for an argument: argparse's settings


def _required(text: str) -> dict[str, Any]:
    return {"type": number, "required": True, "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"action": "store_true", "default": None, "help": text}


def _range(point: str) -> Flags:
    text = f"the range to {point}, taken as exact (default: find the echo)"
    return {"range_m": {"type": number, "help": text}}


_SHAPES: dict[str, Flags] = {
    "sphere": {"diameter_m": _required("the sphere's diameter"), **_range("its centre")},
    "trihedral": {"edge_m": _required("the length of an inner edge"), **_range("its apex")},
    "plate": {
        "length_m": _required("the plate's length"),
        "width_m": _required("the plate's width"),
        **_range("its face"),
    },
    "dihedral": {
        "tilt_deg": _required("the tilt of its seam, from v towards h"),
        "length_m": _required("the length of the seam"),
        "width_m": _required("the width of each face"),
        **_range("its seam"),
    },
    "cylinder": {
        "tilt_deg": _required("the tilt of its axis, from v towards h"),
        "diameter_m": _required("the cylinder's diameter"),
        "length_m": _required("the cylinder's length"),
        **_range("its axis"),
    },
}
SWEEPS: Flags = {
    "sweeps": {"type": whole_number, "help": "how many to average (default: see [calibration])"}
}
_REFERENCE: Flags = {
    "technique": {
        "choices": choices(Calibration.model_fields["technique"]),
        "help": "overrule the configuration's technique",
    },
    "afresh": _switch("for a new antenna: forget the stored cross-talk and its sign"),
    "accept_gain_change": _switch("accept gains far from the stored ones"),
}

_TARGETS: dict[str, tuple[str, Flags]] = {
    "background": (
        "the empty site, for captures and point looks; or the sky, which serves terrain too",
        {"sky": _switch("the beam is on the sky, so any echo is the radar's or the truck's")},
    ),
    "sphere": (
        "a metal sphere: calibrates, or refreshes the calibration",
        _SHAPES["sphere"] | _REFERENCE,
    ),
    "trihedral": (
        "a triangular trihedral, in place of the sphere",
        _SHAPES["trihedral"] | _REFERENCE,
    ),
    "plate": (
        "a flat rectangular plate, square to the beam, in place of the sphere",
        _SHAPES["plate"] | _REFERENCE,
    ),
    "sign": (
        "a tilted metal cylinder: resolves the sign of the cross-talk",
        _SHAPES["cylinder"] | {"afresh": _switch("overrule the stored sign")},
    ),
    "depolarizer": (
        "any reciprocal depolarizing target: calibrates vh against hv",
        _range("the target"),
    ),
}


def add_commands(subparsers: Subparsers) -> None:
    parent = subparsers.add_parser("capture", help="measure the background or a known target")
    parent.set_defaults(run=_capture, clear=False)
    targets = parent.add_subparsers(title="targets", dest="target", metavar="TARGET", required=True)
    for target, (purpose, flags) in _TARGETS.items():
        parser = targets.add_parser(target, help=purpose, description=f"Capture {purpose}.")
        _add_flags(parser, flags | SWEEPS)
        if target == "background":
            parser.add_argument("--clear", action="store_true", help="stop subtracting one")
    add_beam(targets)
    add_shapes(targets.add_parser("known", help="one target for `scatd calibration solve`"), SWEEPS)
    add_shapes(
        targets.add_parser("offset", help="a target at a known range: measures range_offset_m"),
        SWEEPS | {"range_m": _required("its true range, from the antenna's phase centre")},
    )
    _add_flags(
        targets.add_parser("clutter", help="terrain, under a moving beam: gives the cross-talk"),
        {"looks": {"type": whole_number, "help": "how many to average (default: 2000)"}},
    )


def add_shapes(parser: argparse.ArgumentParser, more: Flags) -> None:
    shapes = parser.add_subparsers(title="shapes", dest="shape", metavar="SHAPE", required=True)
    for shape, flags in _SHAPES.items():
        _add_flags(shapes.add_parser(shape, help=f"a metal {shape}"), flags | more, "shape")


def capture(args: argparse.Namespace) -> dict[str, Any]:
    arguments = {name: getattr(args, name) for name in args.sent}
    with sweep_progress(f"Capturing {arguments.get('shape', args.target)}") as on_progress:
        result = ask(args, "capture", on_progress, target=args.target, **arguments)
    prefix = f"{result['id']}  " if args.target == "known" else ""
    print(prefix + result["summary"], *result["notes"], sep="\n")
    return result


def _add_flags(parser: argparse.ArgumentParser, flags: Flags, *also_sent: str) -> None:
    for name, settings in flags.items():
        parser.add_argument(f"--{name.replace('_', '-')}", **settings)
    add_config_option(parser)
    parser.set_defaults(sent=[*flags, *also_sent])


def _capture(args: argparse.Namespace) -> int:
    if args.clear:
        ask(args, "clear_background")
        print("No background is subtracted now.")
    else:
        capture(args)
    return 0
