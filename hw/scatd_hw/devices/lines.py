"""Lines of text over a serial port or TCP. Every failure is an OSError."""

import os
import select
import socket
import time
from typing import Protocol

MAX_LINE_BYTES = 16384  # gpsd's longest is 10240
_CONNECT_S = 2.0


class _Stream(Protocol):
    def fileno(self) -> int: ...

    def close(self) -> None: ...


class Lines:
    def __init__(self, stream: _Stream) -> None:
        self._stream, self._buffer = stream, b""
        self.bytes_read = 0

    @classmethod
    def serial(cls, port: str, baud: int) -> "Lines":
        import serial

        try:
            return cls(serial.Serial(port, baud, timeout=0, exclusive=True))
        except Exception as error:  # termios and pyserial have errors of their own
            raise OSError(str(error)) from error

    @classmethod
    def tcp(cls, address: str) -> "Lines":
        """`address` is host:port."""
        host, _, port = address.rpartition(":")
        connection = socket.create_connection((host, int(port)), _CONNECT_S)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return cls(connection)

    def read(self, timeout_s: float) -> bytes | None:
        """The next line without its end, or None at the timeout. An endless one is dropped."""
        deadline_s = time.monotonic() + timeout_s
        while b"\n" not in self._buffer:
            left_s = deadline_s - time.monotonic()
            if left_s <= 0 or not select.select([self._stream], [], [], left_s)[0]:
                return None
            if not (data := os.read(self._stream.fileno(), 4096)):
                raise OSError("it has closed the connection, or was unplugged")
            self.bytes_read += len(data)
            self._buffer = (self._buffer + data)[-MAX_LINE_BYTES:]
        line, _, self._buffer = self._buffer.partition(b"\n")
        return line.rstrip(b"\r")

    def write(self, line: str) -> None:
        data = f"{line}\n".encode()
        if os.write(self._stream.fileno(), data) < len(data):
            raise OSError("it takes no more commands")

    def close(self) -> None:
        self._stream.close()
