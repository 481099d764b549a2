"""Lines of text over a serial port or TCP. Every failure is an OSError."""

import os
import select
import socket
import time
from typing import Protocol

MAX_LINE_BYTES = 16384  # gpsd's longest is 10240
_CONNECT_S = 2.0
_FLOOD_PAUSE_S = 0.005
_MAX_READS, _MAX_LINES = 32, 256  # in one call of read_newest


class _Stream(Protocol):
    def fileno(self) -> int: ...

    def close(self) -> None: ...


class Lines:
    def __init__(self, stream: _Stream) -> None:
        self._stream, self._buffer = stream, b""
        self._overlong = False  # the rest of this line is to be dropped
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
            if left_s <= 0 or not self._receive(left_s):
                return None
            if self._overlong:
                time.sleep(_FLOOD_PAUSE_S)
        line, _, self._buffer = self._buffer.partition(b"\n")
        return line.rstrip(b"\r")

    def read_newest(self, timeout_s: float) -> list[bytes]:
        """The whole lines that have come, oldest first. Of a flood, only the last are kept."""
        for _ in range(_MAX_READS):
            if not self._receive(timeout_s):
                break
            timeout_s = 0
            if len(self._buffer) > 2 * MAX_LINE_BYTES:
                self._buffer = self._buffer[self._buffer.rfind(b"\n", 0, -MAX_LINE_BYTES) + 1 :]
        *lines, self._buffer = self._buffer.rsplit(b"\n", _MAX_LINES)
        return [line.rstrip(b"\r") for line in lines if b"\n" not in line]

    def _receive(self, timeout_s: float) -> bool:
        if not select.select([self._stream], [], [], timeout_s)[0]:
            return False
        if not (data := os.read(self._stream.fileno(), MAX_LINE_BYTES)):
            raise OSError("it has closed the connection, or was unplugged")
        self.bytes_read += len(data)
        if self._overlong:
            _, end, data = data.partition(b"\n")
            self._overlong = not end
        self._buffer += data
        unfinished = self._buffer.rfind(b"\n") + 1
        if len(self._buffer) - unfinished > MAX_LINE_BYTES:
            self._buffer, self._overlong = self._buffer[:unfinished], True
        return True

    def write(self, line: str) -> None:
        data = f"{line}\n".encode()
        if os.write(self._stream.fileno(), data) < len(data):
            raise OSError("it takes no more commands")

    def close(self) -> None:
        self._stream.close()
