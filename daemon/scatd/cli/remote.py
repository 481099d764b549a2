"""Ask the daemon that a configuration describes."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from scatd.cli.options import config_of, config_path_of
from scatd.config import Config
from scatd.config.endpoints import connectable
from scatd.store.keyring import Keyring
from scatd_protocol import Controller, NoAnswer, Subscriber

PATIENCE_S = 4.0


def keys_for(config: Config) -> tuple[Path, Path] | tuple[None, None]:
    """A client's `key` and `server_key`: $SCATD_KEY or else the local operator's key."""
    if config.keys.directory is None:
        return None, None
    keyring = Keyring(config.keys.directory)
    keyring.require_folder()
    return Path(os.environ.get("SCATD_KEY") or keyring.local_secret), keyring.server_public


def controller_for(config: Config, timeout_s: float = PATIENCE_S) -> Controller:
    key, server_key = keys_for(config)
    endpoint = connectable(config.control.endpoint)
    return Controller(endpoint, timeout_s, key=key, server_key=server_key)


def subscriber_for(config: Config, topics: str | Iterable[str] | None = None) -> Subscriber:
    key, server_key = keys_for(config)
    return Subscriber(connectable(config.publish.endpoint), topics, key=key, server_key=server_key)


def ask(
    args: argparse.Namespace,
    command: str,
    on_progress: Callable[[int, int], object] | None = None,
    /,
    **arguments: Any,
) -> dict[str, Any]:
    """Send a command, leaving out the arguments that are None."""
    given = {name: value for name, value in arguments.items() if value is not None}
    with controller_for(config_of(args), PATIENCE_S) as controller:
        try:
            return controller.request(command, on_progress=on_progress, **given)
        except NoAnswer as error:
            raise NoAnswer(f"{error}\n{what_to_check(args)}") from None


def what_to_check(args: argparse.Namespace) -> str:
    return (
        f"The address is from {config_path_of(args)}; the daemon must use the same file. "
        "If it is a service, see `systemctl status scatd`."
    )
