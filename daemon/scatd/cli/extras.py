"""Libraries that the daemon does not need are extras, and may be absent."""

from collections.abc import Iterator
from contextlib import contextmanager

from scatd_protocol.errors import Refused


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Put the late imports inside."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise Refused(
            f"this command needs {error.name}, which is not installed",
            f"In a clone of scatd, run: pip install '.[{extra}]'",
        ) from error
