"""How `scatd doctor` asks a running `scatd acquire` what it sees, and leaves the instrument alone.

Whoever connects to a socket in Linux's abstract namespace gets one msgpack map. Nothing is read
from them. The socket is named after the digitizer's endpoint, and vanishes with the process.
"""

import hashlib
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scatd_protocol.codec import pack, unpack_map

_VERSION = 1
_PATIENCE_S = 2.0
_MAX_BYTES = 2**20


class Report(NamedTuple):
    instrument: str | None
    problem: str | None
    sweep: np.ndarray | None  # the latest, complex [2, 2, samples]


class ReportServer:
    """Where there is no such namespace, it serves nobody."""

    def __init__(self, endpoint: str) -> None:
        self._listeners: list[socket.socket] = []
        with suppress(OSError):
            self._listeners.append(socket.create_server(_name(endpoint), family=socket.AF_UNIX))

    def serve(self, report: Callable[[], Report], wait_s: float) -> None:
        for listener in select.select(self._listeners, [], [], wait_s)[0]:
            instrument, problem, sweep = report()
            samples = None if sweep is None else sweep.astype("<c8").tobytes()
            fields = {"instrument": instrument, "problem": problem, "sweep": samples}
            with suppress(OSError), listener.accept()[0] as client:
                client.settimeout(_PATIENCE_S)
                client.sendall(pack({"v": _VERSION, **fields}))

    def close(self) -> None:
        for listener in self._listeners:
            listener.close()


def ask(endpoint: str) -> Report | None:
    """None if no `scatd acquire` on this computer serves that endpoint."""
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(2 * _PATIENCE_S)
        try:
            client.connect(_name(endpoint))
        except OSError:
            return None
        try:
            with client.makefile("rb") as stream:
                fields = unpack_map(stream.read(_MAX_BYTES))
            sweep = fields["sweep"] and np.frombuffer(fields["sweep"], "<c8").reshape(2, 2, -1)
            return Report(fields["instrument"], fields["problem"], sweep)
        except (OSError, ValueError, KeyError):
            return Report(None, "it gives no report; restart it", None)


def _name(endpoint: str) -> str:
    return f"\0scatd-acquire-{hashlib.sha256(endpoint.encode()).hexdigest()[:32]}"
