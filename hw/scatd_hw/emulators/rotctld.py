"""A mount behind rotctld, on loopback, with faults to order."""

import math
import select
import socket
import threading
from contextlib import suppress
from typing import Literal, Self

from scatd_hw.devices.travel import Angles
from scatd_hw.emulators.motors import Motors

_MAX_COMMAND_BYTES, _MAX_CLIENTS = 1024, 64
_BABBLE = bytes(range(256))


class RotctldEmulator(Motors):
    """Serves `p`, `P` and `S` inside a `with` block. With `port` 0 it takes a free one.

    It obeys only in the "normal" `mode`, and refuses a goal outside `limits`.
    """

    def __init__(self, port: int, speed_deg_s: float = 6.0) -> None:
        super().__init__(speed_deg_s)
        self.port = port
        self.mode: Literal["normal", "silent", "babbling"] = "normal"
        self.limits = Angles(-720, -720), Angles(720, 720)
        self._unplugging = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug(self) -> None:
        if self._thread is None:
            server = socket.create_server(("127.0.0.1", self.port))
            self.port = server.getsockname()[1]
            self._unplugging.clear()
            self._thread = threading.Thread(target=self._serve, args=[server], daemon=True)
            self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self._unplugging.set()
            self._thread.join()
            self._thread = None

    def _serve(self, server: socket.socket) -> None:
        unread: dict[socket.socket, bytes] = {}
        server.setblocking(False)
        while not self._unplugging.is_set():
            door = [server] if len(unread) < _MAX_CLIENTS else []
            for ready in select.select([*door, *unread], [], [], 0.05)[0]:
                if ready is server:
                    with suppress(OSError):
                        unread[server.accept()[0]] = b""
                    continue
                try:
                    unread[ready] = self._converse(ready, unread[ready])
                except OSError:
                    ready.close()
                    del unread[ready]
        for each in server, *unread:
            each.close()

    def _converse(self, client: socket.socket, unread: bytes) -> bytes:
        if not (data := client.recv(_MAX_COMMAND_BYTES)) or len(unread) > _MAX_COMMAND_BYTES:
            raise ConnectionError
        *lines, unread = (unread + data).split(b"\n")
        for line in lines:
            if self.mode == "babbling":
                client.send(_BABBLE, socket.MSG_DONTWAIT)
            elif self.mode == "normal":
                with self._lock:
                    reply = self._obey(line.decode("ascii", "replace"))
                client.send("".join(f"{each}\n" for each in reply).encode(), socket.MSG_DONTWAIT)
        return unread

    def _obey(self, line: str) -> list[str]:
        extended = line.startswith("+")
        match line.removeprefix("+").split():
            case ["p" | "\\get_pos"]:
                azimuth, elevation = (f"{deg:.2f}" for deg in self.angles)
                if not extended:
                    return [azimuth, elevation]
                reply = ["get_pos:", f"Azimuth: {azimuth}", f"Elevation: {elevation}", "RPRT 0"]
            case ["P" | "\\set_pos", azimuth, elevation]:
                code = self._set_position(azimuth, elevation)
                reply = [f"set_pos: {azimuth} {elevation}", f"RPRT {code}"]
            case ["S" | "\\stop"]:
                self._stop()
                reply = ["stop:", "RPRT 0"]
            case _:
                return []  # nor does the real one answer what it does not know
        return reply if extended else reply[1:]

    def _set_position(self, azimuth: str, elevation: str) -> int:
        try:
            goal = Angles(float(azimuth), float(elevation))
        except ValueError:
            return -1
        if any(deg < low or deg > high for deg, low, high in zip(goal, *self.limits, strict=True)):
            return -1
        self.goals.append(goal)
        if all(map(math.isfinite, goal)):  # the real one, too, reports success for nan
            self._head_for(goal)
        return 0
