"""A serial port's RTS and DTR lines, as relays 0 and 1. A 1 asserts the line."""

import fcntl
import struct
import termios

from scatd_hw.port import SerialPort
from scatd_hw.switches.driver import Switch

_LINES = termios.TIOCM_RTS, termios.TIOCM_DTR
_BITS = struct.Struct("i")


class ModemLines(Switch):
    def set_up(self) -> str:
        try:
            self.read()
        except OSError as error:
            raise OSError(f"its RTS and DTR cannot be used: {error.strerror}") from error
        return "a serial port's RTS and DTR"

    def read(self) -> str:
        # pyserial would only repeat what it was told; this asks the kernel's driver.
        bits = self._control(termios.TIOCMGET, 0)
        return "".join("1" if bits & line else "0" for line in _LINES[: self._relays])

    def _set_relay(self, relay: int, position: int) -> None:
        self._control(termios.TIOCMBIS if position else termios.TIOCMBIC, _LINES[relay])

    def _control(self, request: int, bits: int) -> int:
        assert isinstance(self._port, SerialPort)
        return _BITS.unpack(fcntl.ioctl(self._port.stream.fileno(), request, _BITS.pack(bits)))[0]
