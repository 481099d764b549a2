"""Sockets that outlive a peer's power cut.

ZMTP heartbeats are left off on purpose: on a receiver whose queue is full, libzmq 4.3.5 can abort
the process.
"""

import enum
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

import zmq

from scatd_protocol.errors import Refused
from scatd_protocol.handshake import Handshakes
from scatd_protocol.keys import Credentials

# libzmq announces its retry straight after an ordinary disconnection. After a protocol error it
# never retries, and the missing announcement is the only sign.
_RETRY_GRACE_S = 0.25
_MAX_PATIENCE_S = 600.0
_REFUSED_RETRY_S = 2.0  # spares the link and the server while a key waits to be admitted


def keep_alive(socket: zmq.Socket[bytes]) -> None:
    """Notice a vanished peer in about 15 s, and never hang on close. Call before connecting."""
    socket.linger = 0
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = 5
    socket.tcp_keepalive_intvl = 2
    socket.tcp_keepalive_cnt = 5


def connect(socket: zmq.Socket[bytes], endpoint: str) -> None:
    """Connect, or close the socket and say what is wrong with the endpoint."""
    try:
        socket.ipv6 = "[" in endpoint
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise ValueError(
            f"cannot connect to {endpoint!r} ({zmq.strerror(error.errno or 0)}); "
            "an endpoint looks like tcp://127.0.0.1:5551"
        ) from error


class OwnContext(zmq.Context[zmq.Socket[bytes]]):
    """Ends even after a signal has interrupted the opening or closing of a socket.

    pyzmq lists a socket only after opening it, and strikes it off before closing it. An exception
    in between leaves one that its traceback keeps open, and for which the context waits for ever.
    """

    made: WeakSet[zmq.Socket[bytes]]

    def __init__(self) -> None:
        self.made = WeakSet()
        super().__init__()

    def socket(self, socket_type: int, *_: Any, **options: Any) -> zmq.Socket[bytes]:
        return super().socket(socket_type, _ListedSocket, **options)

    def term(self) -> None:
        for socket in list(self.made):
            socket.close()
        super().term()


class _ListedSocket(zmq.Socket[bytes]):
    def __init__(self, context: Any, socket_type: int, **options: Any) -> None:
        context.made.add(self)
        super().__init__(context, socket_type, **options)


class Fault(enum.Enum):
    """Why an inlet replaced its socket."""

    SILENCE = enum.auto()
    OVERSIZE = enum.auto()
    WRONG_PEER = enum.auto()


class Inlet:
    """A connecting SUB or PULL socket, replaced when libzmq gives up on it or it falls silent."""

    socket: zmq.Socket[bytes]
    _greeted: bool  # the handshake is done and the connection is up
    _dropped: Fault | None  # the connection ended, and no retry has been announced
    _dropped_s: float | None

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        kind: int,
        endpoint: str,
        *,
        topics: Sequence[bytes],
        queue: int,
        max_part_bytes: int,
        silence_s: float,
        credentials: Credentials | None = None,
    ) -> None:
        self._context, self._kind, self._endpoint = context, kind, endpoint
        self._topics, self._queue, self._max_part_bytes = topics, queue, max_part_bytes
        self._silence_s = self._patience_s = silence_s
        self._heard = False
        self._heard_s: float | None = None
        self._quiet_since_s: float | None = None
        self.connections = 0
        self._handshakes = Handshakes(endpoint, credentials)
        self._open()

    @property
    def refusal(self) -> Refused | None:
        """Why the sender turns this socket away, if it does."""
        return self._handshakes.refusal

    def receive(self) -> list[memoryview] | None:
        """The parts of the next message, not copied; None if there is none."""
        try:
            frame = self.socket.recv(zmq.NOBLOCK, copy=False)
        except zmq.Again:
            return None
        parts = [frame.buffer]
        while frame.more:
            frame = self.socket.recv(copy=False)
            parts.append(frame.buffer)
        self._heard = True
        return parts

    def read_events(self) -> None:
        """Bring `connections`, the count of handshakes, up to date."""
        for event in self._handshakes.read():
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.connections += 1
                self._greeted = True
            elif event == zmq.EVENT_DISCONNECTED:
                self._dropped = Fault.OVERSIZE if self._greeted else Fault.WRONG_PEER
                self._greeted = False
            elif event == zmq.EVENT_CONNECT_RETRIED:
                self._dropped = self._dropped_s = None

    def maintain(self, now_s: float) -> Fault | None:
        """Replace the socket if need be, and say why. `now_s` is a monotonic time."""
        self.read_events()
        if self._heard:
            # A slow sender is not a dead one: wait several of its pauses.
            pause_s = 0.0 if self._heard_s is None else now_s - self._heard_s
            self._set_patience(4 * pause_s)
            self._heard, self._heard_s, self._quiet_since_s = False, now_s, now_s
        if self._quiet_since_s is None:
            self._quiet_since_s = now_s
        if self._dropped and self._dropped_s is None:
            self._dropped_s = now_s

        grace_s = _REFUSED_RETRY_S if self.refusal else _RETRY_GRACE_S
        if self._dropped_s is not None and now_s - self._dropped_s >= grace_s:
            fault = self._dropped
        elif not self._dropped and now_s - self._quiet_since_s > self._patience_s:
            fault = Fault.SILENCE
        else:
            return None
        if self.socket.poll(0):  # what has arrived is read first
            return None
        if fault is Fault.SILENCE and self._greeted:
            self._set_patience(2 * self._patience_s)
        self._quiet_since_s = now_s
        self.close()
        self._open()
        return fault

    def close(self) -> None:
        self._handshakes.release(self.socket)
        self.socket.close()

    def _set_patience(self, seconds: float) -> None:
        self._patience_s = max(self._silence_s, min(seconds, _MAX_PATIENCE_S))

    def _open(self) -> None:
        self._greeted = False
        self._dropped = self._dropped_s = None
        self.socket = self._context.socket(self._kind)
        keep_alive(self.socket)
        self.socket.rcvhwm = self._queue
        self.socket.maxmsgsize = self._max_part_bytes
        if self._kind == zmq.SUB:
            for topic in self._topics:
                self.socket.subscribe(topic)
        self._handshakes.prepare(self.socket, zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED)
        try:
            connect(self.socket, self._endpoint)
        except ValueError:
            self._handshakes.release(self.socket)
            raise
