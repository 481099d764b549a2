"""`scatd set`: change the measurement. Each key of [measurement] becomes a flag."""

import argparse
from collections.abc import Callable
from typing import get_args

from pydantic.fields import FieldInfo

from scatd.cli.options import Subparsers, add_config_option, number, whole_number
from scatd.cli.remote import ask
from scatd.config import Measurement
from scatd.config.keys import choices
from scatd.wording import applicable, settings


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "set",
        help="change the measurement",
        description="Change the measurement; this survives a restart. With no flag, show it.",
    )
    add_measurement_flags(parser.add_argument)
    add_config_option(parser)
    parser.set_defaults(run=_set)


def add_measurement_flags(add_argument: Callable[..., object]) -> None:
    for key, field in Measurement.model_fields.items():
        add_argument(
            f"--{key.replace('_', '-')}",
            type=_reader(field),
            choices=choices(field) or None,
            help=(field.description or "").replace("%", "%%"),
        )


def measurement_changes(args: argparse.Namespace) -> dict[str, object]:
    return {key: getattr(args, key) for key in Measurement.model_fields}


def _reader(field: FieldInfo) -> Callable[[str], object]:
    kinds = (field.annotation, *get_args(field.annotation))
    return number if float in kinds else whole_number if int in kinds else str


def _set(args: argparse.Namespace) -> int:
    changes = measurement_changes(args)
    if any(value is not None for value in changes.values()):
        result = ask(args, "set", **changes)
    else:
        result = ask(args, "status")
    used = applicable(result["measurement"])
    print(f"Measurement: {settings(used)}")
    if unused := {
        key: value for key, value in changes.items() if key not in used and value is not None
    }:
        print(f"Stored, but not used in {used['mode']} mode: {settings(unused)}")
    return 0
