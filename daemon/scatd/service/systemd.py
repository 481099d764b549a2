"""sd_notify: one datagram a message. It never blocks and never fails, whatever systemd does."""

import contextlib
import os
import socket


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._interval_s = int(watchdog_us) / 4e6 if ours and watchdog_us.isdigit() else None
        self._due_s = 0.0

    def send(self, *lines: str) -> None:
        if self._address:
            with contextlib.suppress(OSError):
                self._socket.sendto("\n".join(lines).encode(), self._address)

    def feed_watchdog(self, now_s: float) -> None:
        if self._interval_s and now_s >= self._due_s:
            self._due_s = now_s + self._interval_s
            self.send("WATCHDOG=1")

    def close(self) -> None:
        self._socket.close()
