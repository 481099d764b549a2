"""Binding the daemon's own sockets."""

from collections.abc import Callable

import zmq

from scatd_protocol.errors import Refused
from scatd_protocol.sockets import keep_alive

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

MAX_REQUEST_BYTES = 65536
QUEUE_BYTES = 64 * 2**20


def queue_for(message_bytes: int) -> int:
    """The queue length that holds about QUEUE_BYTES of such messages: ZeroMQ counts no bytes."""
    return max(8, min(1000, QUEUE_BYTES // message_bytes))


def bound(
    context: Context,
    kind: int,
    endpoint: str,
    key: str,
    queue: int,
    prepare: Callable[[Socket], None] | None = None,
) -> Socket:
    """`queue` is the most messages held for one peer; `key` names the setting in errors."""
    socket = context.socket(kind)
    keep_alive(socket)
    socket.sndhwm = socket.rcvhwm = queue
    socket.maxmsgsize = MAX_REQUEST_BYTES
    if prepare:
        prepare(socket)
    try:
        socket.bind(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise Refused(
            f"{key} {endpoint} cannot be bound: {error.strerror}",
            "Stop the program that uses it, or choose another.",
        ) from error
    return socket
