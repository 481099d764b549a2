"""`scatd verify`: check the calibration on a second known target."""

import argparse

from scatd.cli.capture import SWEEPS, add_shapes, capture
from scatd.cli.options import Subparsers, number
from scatd_protocol import Refused

_LIMITS = {
    "limit_db": "the largest error of magnitude (default: 0.4)",
    "limit_deg": "the largest error of phase between elements (default: 5)",
    "limit_isolation_db": "the least isolation (default: 40)",
}


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="check the calibration on a known target",
        description="Compare a known target with theory, and store pass or fail with the "
        "calibration. The exit code is 1 if it fails.",
    )
    limits = {name: {"type": number, "help": text} for name, text in _LIMITS.items()}
    add_shapes(parser, SWEEPS | limits)
    parser.set_defaults(run=_verify, target="verify")


def _verify(args: argparse.Namespace) -> int:
    if not capture(args)["passed"]:
        raise Refused(
            "the target does not read as theory says",
            "Check its size, range, tilt and aim. If they are right, calibrate again, "
            "with --afresh if the sphere is then refused.",
        )
    return 0
