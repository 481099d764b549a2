"""`scatd doctor`: check an installation, and say what to fix."""

import argparse

from scatd.cli.options import Subparsers, add_config_option, config_path_of


def add_commands(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("doctor", help="check the installation, and say what to fix")
    add_config_option(parser)
    parser.set_defaults(run=_doctor)


def _doctor(args: argparse.Namespace) -> int:
    from rich.text import Text

    from scatd.cli.checks.examine import examine
    from scatd.cli.views import layout, state

    findings = list(examine(config_path_of(args)))
    rows: list[layout.Row] = []
    for each in findings:
        verdict = f"{each.status}: ", state.STYLES.get(each.status, layout.WARNING)
        rows.append((each.subject, Text.assemble(verdict, each.text)))
    layout.show(layout.labelled(rows))
    return int(any(each.status == "fault" for each in findings))
