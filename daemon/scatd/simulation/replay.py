"""A digitizer that sends recorded sweeps, and waits for its receiver rather than lose any."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal, Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.frames import encode_frame
from scatd_protocol.sockets import keep_alive

FRAME_S = 0.01
MAX_PAUSE_S = 5.0  # a step of the recorded clock must not stall the replay
QUEUE_FRAMES = 8
_MAX_CATCH_UP_S = 0.1
_POLL_MS = 100


class Player:
    """`socket` is the daemon's kind. `rate_hz`, if given, replaces the recorded pace and `speed`.

    Leaving the `with` block without an error waits until the queue has drained.
    """

    def __init__(
        self,
        endpoint: str,
        socket: Literal["sub", "pull"],
        *,
        speed: float = 1.0,
        rate_hz: float | None = None,
    ) -> None:
        self._speed, self._rate_hz = speed, rate_hz
        self._context = zmq.Context()
        self._pushes = socket == "pull"
        self._socket = self._context.socket(zmq.PUSH if self._pushes else zmq.XPUB)
        self._topics: set[bytes] = set()
        self._due_s = 0.0
        self._next_seq: int | None = None
        # Unlike TCP, ipc drops what is still unread when the sender closes.
        self._ipc_events = None
        if endpoint.startswith("ipc:"):
            events = zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED
            self._ipc_events = self._socket.get_monitor_socket(events)
        keep_alive(self._socket)
        self._socket.sndhwm, self._socket.sndtimeo = QUEUE_FRAMES, _POLL_MS
        self._socket.ipv6 = "[" in endpoint
        if not self._pushes:
            self._socket.setsockopt(zmq.XPUB_NODROP, 1)
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self._context.destroy()
            raise Refused(
                f"the replay cannot bind {endpoint}: {zmq.strerror(error.errno or 0)}",
                "Stop the digitizer, or set digitizer.endpoint to a free port on 127.0.0.1.",
            ) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        linger_ms = 0
        try:
            if not error:
                if self._ipc_events:
                    _wait_for_hang_up(self._ipc_events)
                linger_ms = -1
        finally:
            if self._ipc_events:
                self._socket.disable_monitor()
            self._context.destroy(linger=linger_ms)

    def play(self, blocks: Iterable[Block]) -> Iterator[int]:
        """Send one pass. Yields the count of sweeps sent so far, after each frame."""
        sent = 0
        next_ns: int | None = None
        for frame in self._frames(blocks):
            if next_ns is not None and not self._rate_hz:
                self._due_s += min(max(frame.t_ns - next_ns, 0) / 1e9 / self._speed, MAX_PAUSE_S)
            time.sleep(max(self._due_s - time.monotonic(), 0))
            parts = encode_frame(
                frame.seq, frame.t_ns, frame.datatype, frame.samples, frame.loop, replayed=True
            )
            self._send(parts)
            count = len(frame.samples)
            self._due_s = max(self._due_s, time.monotonic() - _MAX_CATCH_UP_S)
            self._due_s += count * self._interval_s(frame)
            next_ns = frame.t_ns + count * frame.period_ns
            yield (sent := sent + count)

    def _interval_s(self, block: Block) -> float:
        return 1 / self._rate_hz if self._rate_hz else block.period_ns / 1e9 / self._speed

    def _frames(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Cut and numbered so that a receiver infers the recorded periods, gaps and restarts."""
        foretold: tuple[int, int] | None = None
        for block in blocks:
            next_seq = self._next_seq
            if next_seq is None:
                seq = block.seq
            elif block.restarted or foretold is None:
                # A frame shows a restart, or a new pass, only by counting backwards.
                seq = block.seq if block.seq < next_seq else 0
            else:
                seq = next_seq + block.lost_before
            # The period is inferred from the frame before, so a run's first sweep goes alone.
            continues = seq == next_seq and (block.t_ns, block.period_ns) == foretold
            most = max(1, round(FRAME_S / max(self._interval_s(block), 1e-9)))
            count = block.sweeps
            cuts = [0] * (not continues) + [*range(0 if continues else 1, count, most), count]
            for first, end in pairwise(cuts):
                yield replace(
                    block,
                    seq=seq + first,
                    t_ns=block.t_ns + first * block.period_ns,
                    chunks=block.between(first, end),
                    loop=None if block.loop is None else block.loop[first:end],
                )
            self._next_seq = seq + count
            foretold = block.t_ns + count * block.period_ns, block.period_ns

    def _send(self, parts: list[bytes]) -> None:
        while True:
            if self._pushes or self._subscribed():
                try:
                    self._socket.send_multipart(parts)
                except zmq.Again:
                    continue
                return

    def _subscribed(self) -> bool:
        while self._socket.poll(0 if self._topics else _POLL_MS):
            message = self._socket.recv()
            (self._topics.add if message[:1] == b"\1" else self._topics.discard)(message[1:])
        return bool(self._topics)


def _wait_for_hang_up(events: zmq.Socket[bytes]) -> None:
    """The daemon hangs up on a silent digitizer, and only once it has read everything."""
    connected = False
    while events.poll(0):
        connected = recv_monitor_message(events)["event"] == zmq.EVENT_ACCEPTED
    while connected:
        connected = recv_monitor_message(events)["event"] != zmq.EVENT_DISCONNECTED
