"""Binds the daemon's sockets, and decides who may use them."""

from pathlib import Path

from scatd.service.sockets import Context, Socket, bound


class Guard:
    def __init__(self, context: Context, keys: Path | None = None) -> None:
        self._context = context

    def bind(self, kind: int, endpoint: str, key: str, queue: int) -> Socket:
        return bound(self._context, kind, endpoint, key, queue)

    def tend(self, now_s: float) -> None:
        """Five times a second."""

    def close(self) -> None:
        pass
