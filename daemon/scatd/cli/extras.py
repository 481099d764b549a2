"""Libraries that the daemon does not need are extras, and may be absent."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scatd_protocol.errors import Refused


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Put the late imports inside."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise Refused(
            f"this command needs {error.name}, which is not installed",
            f"In a clone of scatd, run: {_command_to_add(extra)}",
        ) from error


def _command_to_add(extra: str) -> str:
    if Path(sys.prefix, "extras").exists():  # only the installer writes this list
        return f"sudo systemd/install.sh {extra}"
    return f"{sys.executable} -m pip install -e '.[{extra}]'"
