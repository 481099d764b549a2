"""A gpsd on loopback, with one receiver behind it."""

import json
import socket
from contextlib import suppress
from datetime import datetime

from scatd_hw.emulators.receiver import Receiver

_VERSION = b'{"class":"VERSION","release":"emulated","proto_major":3,"proto_minor":14}\r\n'


class GpsdEmulator(Receiver):
    """With `port` 0 it takes a free one, and keeps that through `unplug` and `plug`."""

    def __init__(self, port: int, rate_hz: float = 5) -> None:
        super().__init__(rate_hz)
        self.port = port
        self._watching: dict[socket.socket, bool] = {}

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    def _open(self) -> None:
        self._server = socket.create_server(("127.0.0.1", self.port))
        self._server.setblocking(False)
        self.port = self._server.getsockname()[1]

    def _close(self) -> None:
        for each in self._server, *self._watching:
            each.close()
        self._watching.clear()

    def _send(self, data: bytes) -> None:
        with suppress(OSError):
            while True:
                client = self._server.accept()[0]
                client.setblocking(False)
                self._watching[client] = False
                client.send(_VERSION)
        for client in list(self._watching):
            try:
                # Like gpsd, it reports only to those that have asked.
                self._watching[client] = self._watching[client] or b"?WATCH=" in client.recv(4096)
                client.send(data if self._watching[client] else b"")
            except BlockingIOError:
                pass
            except OSError:
                client.close()
                del self._watching[client]

    def _report(self, now: datetime) -> list[str]:
        tpv: dict[str, object] = {"class": "TPV", "device": "emulated", "mode": 1}
        if self.has_fix:
            tpv |= {
                "mode": 3,
                "time": f"{now:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z",
                "lat": self.latitude_deg,
                "lon": self.longitude_deg,
                "altMSL": self.altitude_m,
                "altHAE": self.altitude_m - 30,
                "speed": abs(self.speed_m_s),
            }
        heading_deg = self.heading_deg
        angles = {
            "heading": None if heading_deg is None else heading_deg % 360,
            "pitch": self.pitch_deg,
            "roll": self.roll_deg,
        }
        known = {name: deg for name, deg in angles.items() if deg is not None}
        reports = [tpv, {"class": "ATT", "device": "emulated", **known}] if known else [tpv]
        return [json.dumps(report, separators=(",", ":")) for report in reports]
