"""Ask the daemon that a configuration describes."""

import argparse
from collections.abc import Callable
from typing import Any

from scatd.cli.options import config_of, config_path_of
from scatd.config.endpoints import connectable
from scatd_protocol import Controller, NoAnswer

PATIENCE_S = 4.0


def ask(
    args: argparse.Namespace,
    command: str,
    on_progress: Callable[[int, int], object] | None = None,
    /,
    **arguments: Any,
) -> dict[str, Any]:
    """Send a command, leaving out the arguments that are None."""
    given = {name: value for name, value in arguments.items() if value is not None}
    with Controller(connectable(config_of(args).control.endpoint), PATIENCE_S) as controller:
        try:
            return controller.request(command, on_progress=on_progress, **given)
        except NoAnswer as error:
            raise NoAnswer(f"{error}\n{what_to_check(args)}") from None


def what_to_check(args: argparse.Namespace) -> str:
    return (
        f"The address is from {config_path_of(args)}; the daemon must use the same file. "
        "If it is a service, see `systemctl status scatd`."
    )
