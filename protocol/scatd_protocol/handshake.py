"""Why a server turned a client away. ZeroMQ tells only the socket's monitor."""

import struct
import uuid
from collections.abc import Iterator

import zmq

from scatd_protocol.errors import Refused
from scatd_protocol.keys import Credentials

_HANDSHAKE_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)
_EVENT_AND_VALUE = struct.Struct("=HI")  # pyzmq's reader of it would load asyncio and TLS
_READABLE = {int(zmq.POLLIN), int(zmq.POLLIN | zmq.POLLOUT)}  # cheaper to test than a poll
# A few may be a restart, a bad link, or a server without keys that hung up before saying so.
_HANG_UPS_TO_BLAME_KEYS = 10


class Handshakes:
    """Watches a client's sockets, one after another. `refusal` lasts until a handshake succeeds."""

    monitor: zmq.Socket[bytes]

    def __init__(self, endpoint: str, credentials: Credentials | None) -> None:
        self._endpoint, self._credentials = endpoint, credentials
        self.hang_ups = 0
        self.refusal: Refused | None = None

    def prepare(self, socket: zmq.Socket[bytes], more_events: int = 0) -> None:
        """Give a socket its keys and a monitor, before it connects."""
        if self._credentials:
            self._credentials.apply(socket)
        # pyzmq's default name reuses the file descriptor's number, which may still be bound.
        address = f"inproc://scatd-monitor-{uuid.uuid4().hex}"
        socket.monitor(address, _HANDSHAKE_EVENTS | more_events)
        self.monitor = socket.context.socket(zmq.PAIR)
        # A full monitor queue would block libzmq's I/O thread.
        self.monitor.rcvhwm = 0
        self.monitor.connect(address)

    def release(self, socket: zmq.Socket[bytes]) -> None:
        if not socket.closed:
            socket.disable_monitor()
        self.monitor.close(linger=0)

    def read(self) -> list[int]:
        """Bring `refusal` up to date, and return the events since the last call."""
        events = []
        for event, value in self._waiting():
            self._note(event, value)
            events.append(event)
        return events

    def _waiting(self) -> Iterator[tuple[int, int]]:
        while self.monitor.get(zmq.EVENTS) in _READABLE:
            yield _EVENT_AND_VALUE.unpack(self.monitor.recv_multipart()[0])

    def _note(self, event: int, value: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.hang_ups, self.refusal = 0, None
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self.refusal = Refused(
                f"scatd at {self._endpoint} has not admitted this key",
                "Have its operator run `scatd keys admit` on your .public file.",
            )
        elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
            if value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
                self.refusal = self._mismatch()
        elif event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
            self.hang_ups += 1
            if self._credentials and self.hang_ups >= _HANG_UPS_TO_BLAME_KEYS:
                self.refusal = self.refusal or Refused(
                    f"{self._endpoint} keeps hanging up: the server key is probably wrong",
                    "Compare it with `scatd keys list` there. Otherwise that daemon uses no keys, "
                    "or this is a tunnel with no daemon behind it.",
                )

    def _mismatch(self) -> Refused:
        if self._credentials:
            return Refused(
                f"keys were given, but scatd at {self._endpoint} uses none",
                "Leave them out, or set [keys] directory there and restart it.",
            )
        return Refused(
            f"scatd at {self._endpoint} needs keys, and none were given",
            "Give your secret key file and the daemon's public key: see docs/truck.md.",
        )
