"""The connection to a digitizer: messages in, blocks out, and a count of what went wrong."""

import logging
import math
import time
from collections.abc import Sequence
from functools import partial
from typing import Literal, Protocol

import zmq

from scatd_hw.digitizer.address import Address
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import ProtocolError
from scatd_protocol.sockets import Fault, Inlet

log = logging.getLogger(__name__)

# With fewer, ZeroMQ's thread and the loop keep waking each other.
# It cannot follow the frames' size: raising it on a live socket can hang libzmq's pipe.
QUEUE_FRAMES = 16
# No round number, so that a digitizer on a timer does not send just as the socket is replaced.
SILENCE_S = 13.7
LOG_INTERVAL_S = 5.0
MAX_JOINED = 64  # messages
LOOK_UP_AFTER_S = 2.0  # of silence: the digitizer may be back at another address
_NOWHERE = "inproc://no-address-yet"
_MAX_COUNT = 2**63 - 1  # counters go out as msgpack integers


class Decoder(Protocol):
    """One wire format."""

    @property
    def topic(self) -> bytes:
        """What a SUB socket subscribes to."""

    @property
    def warning(self) -> str | None:
        """A standing doubt about the stream, and its remedy."""

    @property
    def self_locating(self) -> bool:
        """Whether a message alone shows where its sweeps begin."""

    @property
    def join_bytes(self) -> int:
        """`decode` takes further messages, as long as those before them are smaller than this."""

    def decode(self, *messages: Sequence[bytes | memoryview]) -> list[Block]:
        """The sweeps they complete. After a ProtocolError, several can be given again singly."""

    def reconnected(self) -> None:
        """Called on each new connection: messages may have been missed."""


class Digitizer:
    """Poll `socket`, call `receive` until it gives None, and `maintain` a few times a second."""

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        *,
        endpoint: str,
        socket: Literal["sub", "pull"],
        decoder: Decoder,
        max_frame_bytes: int,
    ) -> None:
        self._decoder = decoder
        self._connect = partial(
            Inlet,
            context,
            {"sub": zmq.SUB, "pull": zmq.PULL}[socket],
            topics=[decoder.topic],
            queue=QUEUE_FRAMES,
            max_part_bytes=max_frame_bytes,
            # Where a new connection costs the alignment, only TCP keepalive may end the old one.
            silence_s=SILENCE_S if decoder.self_locating else math.inf,
        )
        self._address = Address(endpoint)
        self._endpoint = self._address.numeric
        self._inlet = self._connect(self._endpoint or _NOWHERE)
        self._heard, self._heard_s = False, -math.inf
        self._oversize = (
            f"a frame was larger than {max_frame_bytes} bytes, or broke ZeroMQ's framing; "
            "send fewer sweeps a frame, or raise digitizer.max_frame_mb"
        )
        self._wrong_peer = (
            f"{endpoint} is not a ZeroMQ {'PUB' if socket == 'sub' else 'PUSH'} socket; "
            "check digitizer.endpoint and digitizer.socket"
        )
        self._wrong_peer_at: int | None = None  # the count of connections when it was seen
        self._connections = 0
        self._logged_s = -math.inf
        self._logged_count = 0
        self._logged_warning: str | None = None
        self.sweeps_received = 0
        self.sweeps_lost = 0
        self.frames_rejected = 0
        self.last_rejection: str | None = None

    @property
    def socket(self) -> zmq.Socket[bytes]:
        """The socket to poll. `maintain` may replace it."""
        return self._inlet.socket

    @property
    def warning(self) -> str | None:
        """What the operator should know about this input, with the remedy."""
        if self._wrong_peer_at == self._inlet.connections:
            return self._wrong_peer
        return self._address.problem or self._decoder.warning

    def receive(self) -> list[Block] | None:
        """Take a message, or several small ones: None if none waits, [] if they gave no sweeps."""
        messages = self._waiting()
        if not messages:
            return None
        self._heard = True
        self._inlet.read_events()
        if self._connections != self._inlet.connections:
            self._connections = self._inlet.connections
            self._decoder.reconnected()
        blocks = self._decode(messages)
        for block in blocks:
            self.sweeps_received += block.sweeps
            if block.lost_before:
                self.sweeps_lost = min(self.sweeps_lost + block.lost_before, _MAX_COUNT)
        return blocks

    def maintain(self, now_s: float) -> None:
        """Replace a dead or silent socket. `now_s` is a monotonic time."""
        self._follow_address(now_s)
        fault = self._inlet.maintain(now_s)
        if fault is Fault.OVERSIZE:
            self.reject(self._oversize)
        elif fault is Fault.WRONG_PEER:
            self._wrong_peer_at = self._inlet.connections
        self._log_rejections()
        if self.warning != self._logged_warning:
            self._logged_warning = self.warning
            if self.warning:
                log.warning("%s", self.warning)

    def take_over(self, old: "Digitizer") -> None:
        """Close the connection that this one replaces, and carry its counts on."""
        old.close()
        self.sweeps_received, self.sweeps_lost = old.sweeps_received, old.sweeps_lost
        self.frames_rejected = self._logged_count = old.frames_rejected
        self.last_rejection = old.last_rejection

    def close(self) -> None:
        self._inlet.close()

    def reject(self, cause: str) -> None:
        self.frames_rejected += 1
        self.last_rejection = cause
        self._log_rejections()

    def _waiting(self) -> list[list[memoryview]]:
        messages, room = [], self._decoder.join_bytes
        while parts := self._inlet.receive():
            messages.append(parts)
            room -= sum(map(len, parts))
            if room <= 0 or len(messages) == MAX_JOINED:
                break
        return messages

    def _decode(self, messages: list[list[memoryview]]) -> list[Block]:
        try:
            return self._decoder.decode(*messages)
        except ProtocolError as error:
            if len(messages) == 1:
                self.reject(str(error))
                return []
        return [block for parts in messages for block in self._decode([parts])]

    def _follow_address(self, now_s: float) -> None:
        if self._heard:
            self._heard, self._heard_s = False, now_s
        elif now_s - self._heard_s >= LOOK_UP_AFTER_S:
            self._address.refresh(now_s)
        endpoint = self._address.numeric
        if endpoint and endpoint != self._endpoint and not self.socket.poll(0):
            self._inlet.close()
            self._endpoint, self._inlet = endpoint, self._connect(endpoint)
            self._connections, self._wrong_peer_at = 0, None

    def _log_rejections(self) -> None:
        now_s = time.monotonic()
        if self.frames_rejected > self._logged_count and now_s - self._logged_s >= LOG_INTERVAL_S:
            self._logged_s, self._logged_count = now_s, self.frames_rejected
            log.warning("frame rejected (%d so far): %s", self.frames_rejected, self.last_rejection)
