"""The flags of `scatd process` that name the files to calibrate from."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scatd.cli.options import number, whole_number
from scatd_protocol import Refused

if TYPE_CHECKING:
    from scatd.offline.references import Reader, References, Step
    from scatd.offline.source import Options

# For each file: what it shows, and the flags that describe it.
_FILES = {
    "sphere": ("a metal sphere", ("diameter_m", "range_m")),
    "trihedral": ("a triangular trihedral, in place of the sphere", ("edge_m", "range_m")),
    "plate": ("a flat plate, in place of the sphere", ("length_m", "width_m", "range_m")),
    "depolarizer": ("a depolarizing target", ("range_m",)),
    "sign": ("a tilted cylinder, for the sign", ("tilt_deg", "diameter_m", "length_m", "range_m")),
}
_LEVELS = ("sphere", "trihedral", "plate")
_HELP = {
    "range_m": "its exact range (default: find the echo)",
    "tilt_deg": "its tilt, from v towards h",
    "edge_m": "the length of an inner edge",
}
MEASURE = "measure"
FLAGS = (
    *_FILES,
    *(f"{target}_{key}" for target, (_, keys) in _FILES.items() for key in keys),
    "known",
    "range_offset_m",
)
ANALYSER_FLAGS = ("channels", "v_port")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add: Callable[..., object] = parser.add_argument_group("calibrate from files").add_argument
    for target, (purpose, keys) in _FILES.items():
        add(flag(target), type=Path, metavar="FILE", help=purpose)
        for key in keys:
            short = ["--diameter-m"] * (f"{target}_{key}" == "sphere_diameter_m")
            text = _HELP.get(key, f"its {key.removesuffix('_m')}")
            add(flag(f"{target}_{key}"), *short, type=number, metavar="X", help=text)
    add(
        "--known",
        nargs=2,
        action="append",
        metavar=("FILE", "TARGET"),
        help="one of three or more, as in: a.s2p dihedral,length_m=0.2,width_m=0.1,tilt_deg=45",
    )
    add(
        "--range-offset-m",
        type=lambda text: text if text == MEASURE else number(text),
        metavar=f"X|{MEASURE}",
        help="the cables, as apparent range minus true range; or measure it on the reference",
    )
    add = (
        parser.add_argument_group("a network analyser's files")
        .add_mutually_exclusive_group()
        .add_argument
    )
    add("--channels", help="the traces, as in vv=S31,vh=S32,hv=S41,hh=S42; or S21, of four files")
    add("--v-port", type=whole_number, choices=(1, 2), help="of a two-port file (default: 1)")


def steps_of(args: argparse.Namespace) -> list["Step"]:
    """In the order of their captures. A reference beside known targets is one of them."""
    from scatd.offline.references import Step

    steps = [Step(Path(path), _known(text)) for path, text in args.known or ()]
    for target, (_, keys) in _FILES.items():
        path, sizes = getattr(args, target), {it: getattr(args, f"{target}_{it}") for it in keys}
        for key, value in sizes.items():
            if path is None and value is not None:
                raise Refused(f"{flag(f'{target}_{key}')} is not used without {flag(target)} FILE")
            if path and value is None and key != "range_m":
                raise Refused(f"{flag(target)} needs {flag(f'{target}_{key}')}")
        if path and args.known and target in _LEVELS:
            steps.insert(0, Step(path, {"target": "known", "shape": target} | sizes))
        elif path:
            steps.append(Step(path, {"target": target} | sizes))
    levels = [flag(it.request["target"]) for it in steps if it.request["target"] in _LEVELS]
    if len(levels) > 1:
        raise Refused(f"{' and '.join(levels)} each set the level", "Give one of them.")
    if not (levels or args.known) and (steps or args.range_offset_m is not None):
        raise Refused(
            f"{flag(steps[0].request['target'] if steps else 'range_offset_m')} needs a reference",
            "Give --sphere, --trihedral, --plate or --known too.",
        )
    return steps


def backgrounds_of(args: argparse.Namespace) -> list["Step"]:
    """The last one serves the references."""
    from scatd.offline.references import Step

    return [
        Step(Path(path), {"target": "background", "sky": is_sky})
        for path, is_sky in ((args.sky, True), (args.background, False))
        if path not in (None, "none")
    ]


def calibrate(args: argparse.Namespace, steps: list["Step"], options: "Options") -> "References":
    from scatd.offline.references import References

    reader = _reader(args, steps[0].path, options)
    gate = {key: it for key, it in options.measurement.items() if key in options.also_used}
    references = References(reader, reader.config, gate)
    empty = backgrounds_of(args)
    if args.range_offset_m == MEASURE:
        references = references.after(empty).with_measured_offset(_ranged(steps))
    known = [step for step in steps if step.request["target"] == "known"]
    references = references.after([*empty, *known])
    if known and len(references.observations) < 3:
        raise Refused("it takes three known targets, each in a file of its own", "Add --known.")
    references = (references.solved() if known else references).after(steps[len(known) :])
    assert references.calibration is not None
    notes = [*getattr(reader, "notes", ()), *references.notes]
    print(f"Calibrated on a {references.calibration.reference}.", *notes, sep="\n")
    return references


def _reader(args: argparse.Namespace, reference: Path, options: "Options") -> "Reader":
    from scatd.files.analyser.channels import TWO_PORTS, Channels
    from scatd.offline.analyser import Analyser
    from scatd.offline.kinds import Kind, kind_of
    from scatd.offline.recorded import Recorder

    if kind_of(reference, options.config is not None) in (Kind.SIGMF, Kind.RAW):
        return Recorder.of(reference, options)
    if args.channels is not None:
        return Analyser.of(reference, Channels.parse(args.channels), options)
    return Analyser.of(reference, Channels(TWO_PORTS[::-1] if args.v_port == 2 else ()), options)


def _ranged(steps: list["Step"]) -> "Step":
    path, request = steps[0]
    if request.get("range_m") is None:
        raise Refused(
            f"measuring the range offset needs the true range of {path}",
            "Give it, as with --sphere-range-m.",
        )
    shape = request.get("shape", request["target"])
    return steps[0]._replace(request=request | {"target": "offset", "shape": shape})


def _known(text: str) -> dict[str, Any]:
    shape, *items = (item.strip() for item in text.replace(":", ",").split(","))
    pairs = [item.partition("=") for item in items]
    try:
        sizes = {key.strip().replace("-", "_"): number(value) for key, _, value in pairs}
    except argparse.ArgumentTypeError:
        raise Refused(
            f"{text!r} is not a shape and its sizes",
            "Write it with decimal points, as in trihedral,edge_m=0.3,range_m=12.",
        ) from None
    return sizes | {"target": "known", "shape": shape.lower()}
