"""What the emulated analysers and switches share: a cable, and what can go wrong with it."""

import math
import os
import pty
import select
import socket
import threading
import tty
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Self

import numpy as np

from scatd_hw.port import FilePort, Port

Measure = Callable[[str, np.ndarray], np.ndarray]  # an S-parameter, now, at these frequencies

_DATA_BYTES = 240  # a longer reply holds a trace


class InstrumentEmulator(ABC):
    """Serves one client at a time, inside a `with` block.

    `address` is host:port, where port 0 takes a free one, or the path at which to put a link to a
    pseudo-terminal. `stall_s` holds back the second half of the next trace, once.
    """

    def __init__(self, address: str) -> None:
        self.address = address
        self.stall_s = 0.0
        self._unplugged = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self._power_on()
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug(self) -> None:
        self._unplugged.clear()
        self._cable = ExitStack()
        serve = self._open_terminal() if self.address.startswith("/") else self._open_server()
        self._thread = threading.Thread(target=serve, name=type(self).__name__, daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self._unplugged.set()
            self._thread.join()
            self._thread = None
            self._cable.close()

    def power_cycle(self) -> None:
        self.unplug()
        self._power_on()
        self.plug()

    @abstractmethod
    def _power_on(self) -> None: ...

    @abstractmethod
    def _answer(self, port: Port) -> bytes:
        """Read one command, and obey it."""

    def _greeting(self) -> bytes:
        return b""

    def _wait(self, duration_s: float) -> None:
        if duration_s > 0 and self._unplugged.wait(duration_s):
            raise OSError("unplugged")

    def _open_terminal(self) -> Callable[[], None]:
        master, slave = pty.openpty()
        self._cable.callback(os.close, slave)  # held open, so that clients may come and go
        stream = self._cable.enter_context(os.fdopen(master, "r+b", buffering=0))
        tty.setraw(slave)
        os.set_blocking(master, False)
        Path(self.address).symlink_to(os.ttyname(slave))
        self._cable.callback(Path(self.address).unlink)

        def serve() -> None:
            while not self._unplugged.is_set():
                self._converse(stream)

        return serve

    def _open_server(self) -> Callable[[], None]:
        host, _, port = self.address.rpartition(":")
        server = self._cable.enter_context(socket.create_server((host, int(port))))
        self.address = f"{host}:{server.getsockname()[1]}"

        def serve() -> None:
            while not self._unplugged.is_set():
                if select.select([server], [], [], 0.05)[0]:
                    with closing(server.accept()[0]) as client:
                        client.setblocking(False)
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._converse(client)

        return serve

    def _converse(self, stream: object) -> None:
        port = FilePort(stream, math.inf, self._unplugged)
        with suppress(OSError):
            port.send(self._greeting())
            while True:
                reply = self._answer(port)
                if self.stall_s and (half := len(reply) // 2) > _DATA_BYTES // 2:
                    port.send(reply[:half])
                    stall_s, self.stall_s, reply = self.stall_s, 0.0, reply[half:]
                    self._wait(stall_s)
                port.send(reply)


class AnalyserEmulator(InstrumentEmulator):
    """Each sending port dwells on a point for `pace` over the IF bandwidth, so 1 is real time."""

    def __init__(self, address: str, measure: Measure, pace: float = 1.0) -> None:
        super().__init__(address)
        self._measure, self.pace = measure, pace

    def _sweep_s(self, points: int, bandwidth_hz: float, parameters: list[str]) -> float:
        return self.pace * len({name[2] for name in parameters}) * points / bandwidth_hz


def miscorrected(trace: np.ndarray) -> np.ndarray:
    """As an earlier user's calibration or electrical delay leaves it."""
    return 0.5 * trace * np.exp(0.3j * np.arange(len(trace)))
