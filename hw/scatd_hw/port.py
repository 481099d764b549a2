"""Bytes to and from an analyser or a switch, over TCP, a serial port or VISA.

Every failure is an OSError. After one, a late reply could answer the next query, so the port is
of no further use.
"""

import errno
import os
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

MAX_REPLY_BYTES = 2**21  # 16384 points as text take under half of this
_CONNECT_S = 3.0
_QUIET_S = 0.1
_SLICE_S = 0.1  # how soon a wait notices that it is cancelled
_CHUNK_BYTES = 65536
_SERIAL_TROUBLE = {
    errno.ENOENT: "there is no such port; check its power and its cable",
    errno.EACCES: "this user may not open it; join the group dialout",
    errno.EAGAIN: "another program has it open",
}


def nonsense(reply: object, expected: str) -> OSError:
    return OSError(f"it answered {reply!r:.60} in place of {expected}; check model and address")


class Port(ABC):
    """A read gives up after `timeout_s` of silence, or once `cancelled` is set."""

    def __init__(self, timeout_s: float, cancelled: threading.Event) -> None:
        self.timeout_s, self._cancelled = timeout_s, cancelled
        self.bytes_read = 0
        self._buffer = bytearray()

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _receive(self, timeout_s: float) -> bytes:
        """Some bytes, or none at the time-out."""

    def read(self, count: int) -> bytes:
        while len(self._buffer) < count:
            self._fill()
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def read_until(self, end: bytes, max_bytes: int = 4096) -> bytes:
        """What comes before `end`, which is taken too."""
        while (count := self._buffer.find(end)) < 0:
            if len(self._buffer) > max_bytes:
                raise nonsense(bytes(self._buffer[:60]), f"a reply that ends in {end!r}")
            self._fill()
        return self.read(count + len(end))[:count]

    def drain(self) -> None:
        """Drop a greeting, or the rest of a reply to an earlier connection."""
        self._buffer.clear()
        deadline_s = time.monotonic() + self.timeout_s
        while data := self._receive(_QUIET_S):
            if time.monotonic() > deadline_s or self._cancelled.is_set():
                raise nonsense(data, "silence")

    def _fill(self) -> None:
        deadline_s = time.monotonic() + self.timeout_s
        while not self._cancelled.is_set():
            if data := self._receive(_SLICE_S):
                self.bytes_read += len(data)
                self._buffer += data
                return
            if time.monotonic() > deadline_s:
                raise OSError(f"no answer in {self.timeout_s:g} s; check its power and its cable")
        raise OSError("the wait for its answer was cancelled")


class FilePort(Port):
    """`stream` has a file descriptor that does not block."""

    def __init__(self, stream: Any, timeout_s: float, cancelled: threading.Event) -> None:
        super().__init__(timeout_s, cancelled)
        self.stream = stream

    def send(self, data: bytes) -> None:
        deadline_s = time.monotonic() + self.timeout_s
        while data:
            if select.select([], [self.stream], [], _SLICE_S)[1]:
                data = data[os.write(self.stream.fileno(), data) :]
            elif time.monotonic() > deadline_s or self._cancelled.is_set():
                raise OSError("it takes no more commands")

    def close(self) -> None:
        self.stream.close()

    def _receive(self, timeout_s: float) -> bytes:
        if not select.select([self.stream], [], [], timeout_s)[0]:
            return b""
        if not (data := os.read(self.stream.fileno(), _CHUNK_BYTES)):
            raise OSError("it has closed the connection, or was unplugged")
        return data


class TcpPort(FilePort):
    def __init__(self, address: str, timeout_s: float, cancelled: threading.Event) -> None:
        host, _, port = address.rpartition(":")
        stream = socket.create_connection((host, int(port)), _CONNECT_S)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().__init__(stream, timeout_s, cancelled)


class SerialPort(FilePort):
    def __init__(self, path: str, timeout_s: float, cancelled: threading.Event) -> None:
        import serial

        try:
            stream = serial.Serial(path, 115200, timeout=0, exclusive=True)
        except Exception as error:  # termios and pyserial have errors of their own
            raise OSError(_SERIAL_TROUBLE.get(getattr(error, "errno", 0), str(error))) from error
        super().__init__(stream, timeout_s, cancelled)

    def close(self) -> None:
        # Linux would wait half a minute for a hung device to take what is unsent.
        with suppress(Exception):
            self.stream.reset_output_buffer()
        super().close()


def open_port(address: str, timeout_s: float, cancelled: threading.Event) -> Port:
    """`address` is a serial port's absolute path, a VISA resource, or host:port."""
    if address.startswith("/"):
        return SerialPort(address, timeout_s, cancelled)
    if "::" in address:
        from scatd_hw.visa import VisaPort

        return VisaPort(address, timeout_s, cancelled)
    return TcpPort(address, timeout_s, cancelled)
