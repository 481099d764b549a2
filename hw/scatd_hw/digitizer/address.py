"""Looks a host name up on a thread of its own.

ZeroMQ would do it on its one I/O thread, where a slow name server holds up every other socket.
"""

import ipaddress
import math
import re
import socket
import threading

RETRY_S = 2.0


class Address:
    """`numeric` is the endpoint with its name replaced; None until a look-up has succeeded."""

    def __init__(self, endpoint: str) -> None:
        place = re.fullmatch(r"tcp://([\w.-]+):(\d+)", endpoint)
        self._name = place if place and not _is_numeric(place[1]) else None
        self.numeric = None if self._name else endpoint
        self.problem: str | None = None
        self._thread: threading.Thread | None = None
        self._due_s = -math.inf

    def refresh(self, now_s: float) -> None:
        """Begin a look-up, unless one is running or has only just ended."""
        if self._thread and self._thread.is_alive():
            self._due_s = now_s + RETRY_S
        elif self._name and now_s >= self._due_s:
            self._due_s = now_s + RETRY_S
            # A look-up cannot be interrupted, so the process must be free to end without it.
            self._thread = threading.Thread(
                target=self._look_up, args=self._name.groups(), name="look-up", daemon=True
            )
            self._thread.start()

    def _look_up(self, host: str, port: str) -> None:
        try:
            found = socket.getaddrinfo(host, None, socket.AF_INET, socket.SOCK_STREAM)
        except (OSError, UnicodeError) as error:
            if self.numeric is None:  # otherwise the last address is the best guess
                self.problem = (
                    f"the name {host} cannot be looked up ({getattr(error, 'strerror', error)}); "
                    "check it, or give the digitizer's IP address in digitizer.endpoint"
                )
            return
        endpoints = [f"tcp://{address[0]}:{port}" for *_, address in found]
        if self.numeric not in endpoints:
            self.numeric = endpoints[0]
        self.problem = None


def _is_numeric(host: str) -> bool:
    try:
        ipaddress.IPv4Address(host)
    except ValueError:
        return False
    return True
