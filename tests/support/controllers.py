"""Mount controllers on pseudo-terminals, for the real rotctld to drive."""

import os
import re
import select
import threading
import tty
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self

from scatd_hw.devices.travel import Angles
from scatd_hw.emulators.motors import Motors

_MAX_COMMAND_BYTES = 256


class SerialController(Motors, ABC):
    """Serves at `path` inside a `with` block. While not `connected`, it hears nothing."""

    hamlib_model: int
    _command: re.Pattern[bytes]

    def __init__(self, speed_deg_s: float = 6.0) -> None:
        super().__init__(speed_deg_s)
        self.connected = True
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name=type(self).__name__, daemon=True)

    def __enter__(self) -> Self:
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path = os.ttyname(self._slave)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    @abstractmethod
    def _obey(self, command: re.Match[bytes]) -> bytes:
        """Returns the reply."""

    def _go(self, goal: Angles) -> None:
        self.goals.append(goal)
        self._head_for(goal)

    def _serve(self) -> None:
        unread = b""
        while not self._closing.is_set():
            if not select.select([self._master], [], [], 0.05)[0]:
                continue
            data = os.read(self._master, _MAX_COMMAND_BYTES)
            unread = unread[-_MAX_COMMAND_BYTES:] + data if self.connected else b""
            while command := self._command.search(unread):
                unread = unread[command.end() :]
                with self._lock, suppress(BlockingIOError):
                    os.write(self._master, self._obey(command))


class Gs232Emulator(SerialController):
    """A Yaesu GS-232B: whole degrees, with no sign."""

    hamlib_model = 603
    _command = re.compile(rb"(?:(C2)|(S)|W(\d{3}) (\d{3}))\r")

    def _obey(self, command: re.Match[bytes]) -> bytes:
        query, stop, azimuth, elevation = command.groups()
        if query:
            return b"AZ=%03d  EL=%03d\r\n" % tuple(map(round, self.angles))
        if stop:
            self._stop()
        else:
            self._go(Angles(int(azimuth), int(elevation)))
        return b""


class SpidEmulator(SerialController):
    """A SPID Rot2Prog. It takes goals in pulses from -360°, and reports tenths of a degree."""

    hamlib_model = 901
    _command = re.compile(rb"W(.{4}).(.{4}).([\x0f\x1f\x2f]) ", re.DOTALL)

    def __init__(self, speed_deg_s: float = 6.0, pulses_per_deg: int = 1) -> None:
        super().__init__(speed_deg_s)
        self.pulses_per_deg = pulses_per_deg

    def _obey(self, command: re.Match[bytes]) -> bytes:
        *pulses, action = command.groups()
        if action == b"\x2f":
            self._go(Angles(*(int(count) / self.pulses_per_deg - 360 for count in pulses)))
            return b""
        if action == b"\x0f":
            self._stop()
        tenths = (f"{round(10 * (deg + 360)):04d}" for deg in self.angles)
        axes = (bytes([*map(int, digits), self.pulses_per_deg]) for digits in tenths)
        return b"W" + b"".join(axes) + b" "
