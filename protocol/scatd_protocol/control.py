"""The client for scatd's commands: a DEALER that talks to the daemon's ROUTER."""

import contextlib
import getpass
import math
import platform
import time
import uuid
from collections.abc import Callable
from typing import Any, Self

import zmq

from scatd_protocol.codec import VERSION, brief, pack, unpack
from scatd_protocol.errors import NoAnswer, ProtocolError, Refused
from scatd_protocol.handshake import Handshakes
from scatd_protocol.keys import KeySource, credentials_from
from scatd_protocol.records import Status
from scatd_protocol.sockets import OwnContext, connect, keep_alive

Progress = Callable[[int, int], object]

_MAX_REPLY_BYTES = 64 * 2**20
_CANCEL_LINGER_MS = 500


class Controller:
    """Sends commands to a daemon. One thread only.

    A command raises `Refused` if the daemon declines it, and `NoAnswer` after `timeout_s` without
    a word. A long capture reports its progress, so it needs no longer timeout.

    For a daemon with keys, `key` is your secret key file, and `server_key` the daemon's public key:
    its file, or its 40 characters. Keys that do not fit raise `Refused`.
    """

    def __init__(
        self,
        endpoint: str = "tcp://127.0.0.1:5552",
        timeout_s: float = 4.0,
        *,
        key: KeySource | None = None,
        server_key: KeySource | None = None,
    ) -> None:
        if not 0 < timeout_s < math.inf:
            raise ValueError(f"timeout_s must be positive and finite, not {timeout_s}")
        self.endpoint = endpoint
        self.timeout_s = timeout_s
        self._credentials = credentials_from(key, server_key)
        self._handshakes = Handshakes(endpoint, self._credentials)
        # A context of its own, since only ending one waits for a parting "cancel" to leave.
        self._context = OwnContext()
        self._socket: zmq.Socket[bytes] | None = None

    def status(self) -> Status:
        return Status.from_fields("status", self.request("status"))

    def set(self, **measurement: Any) -> dict[str, Any]:
        """Change any keys of [measurement]. The result's `measurement` holds them all."""
        return self.request("set", **measurement)

    def capture(
        self, target: str, *, on_progress: Progress | None = None, **args: Any
    ) -> dict[str, Any]:
        """Capture a target and wait for the verdict. `on_progress` gets sweeps done and wanted."""
        return self.request("capture", on_progress=on_progress, target=target, **args)

    def request(
        self, command: str, *, on_progress: Progress | None = None, **args: Any
    ) -> dict[str, Any]:
        """Send any command, and return its result."""
        socket = self._connected()
        request_id = _send(socket, command, args)
        try:
            reply = self._final_reply(socket, request_id, on_progress)
        except BaseException as error:
            if command == "capture":
                _send(socket, "cancel", {"request_id": request_id})
            # Dropping the socket drops an undelivered command, which must not run hours later.
            leave_word = command == "capture" and not isinstance(error, NoAnswer)
            self._drop(socket, _CANCEL_LINGER_MS if leave_word else 0)
            raise
        match reply:
            case {"state": "done", "result": dict(result)}:
                return result
            case {"state": "refused", "reason": str(reason)}:
                raise Refused(reason, reply.get("remedy") or "")
        raise ProtocolError(f"cannot read the daemon's reply: {brief(reply)}")

    def close(self) -> None:
        if self._socket is not None:
            self._drop(self._socket)
        self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connected(self) -> zmq.Socket[bytes]:
        if self._socket is not None:
            self._handshakes.read()
            if self._handshakes.refusal:  # from while it was idle, and perhaps put right since
                self._drop(self._socket)
        if self._socket is None:
            socket = self._context.socket(zmq.DEALER)
            keep_alive(socket)
            socket.maxmsgsize = _MAX_REPLY_BYTES
            self._handshakes = Handshakes(self.endpoint, self._credentials)
            self._handshakes.prepare(socket)
            try:
                connect(socket, self.endpoint)
            except ValueError:
                self._handshakes.release(socket)
                raise
            self._socket = socket
        return self._socket

    def _drop(self, socket: zmq.Socket[bytes], linger_ms: int = 0) -> None:
        self._socket = None
        self._handshakes.release(socket)
        socket.close(linger=linger_ms)

    def _final_reply(
        self, socket: zmq.Socket[bytes], request_id: str, on_progress: Progress | None
    ) -> dict[str, Any]:
        deadline_s = time.monotonic() + self.timeout_s
        started = False
        watched = [(socket, zmq.POLLIN), (self._handshakes.monitor, zmq.POLLIN)]
        while zmq.zmq_poll(watched, max(0, math.ceil(1000 * (deadline_s - time.monotonic())))):
            if not socket.poll(0):
                self._handshakes.read()
                if self._handshakes.refusal and not started:
                    raise self._handshakes.refusal
                continue
            reply = unpack(socket.recv_multipart()[-1])
            if reply.get("id") != request_id:
                continue
            if reply.get("state") != "working":
                return reply
            if on_progress:
                on_progress(reply.get("done", 0), reply.get("total", 0))
            started, deadline_s = True, time.monotonic() + self.timeout_s
        if started:
            raise NoAnswer(
                f"scatd at {self.endpoint} stopped answering during the command. "
                "Check with `scatd status` whether it took effect."
            )
        raise NoAnswer(
            f"No answer from scatd at {self.endpoint} within {self.timeout_s:g} s. "
            "Is the daemon running (`scatd run`), and is this its control endpoint?"
            + (" It hung up: do the keys fit?" if self._handshakes.hang_ups else "")
        )


def _send(socket: zmq.Socket[bytes], command: str, args: dict[str, Any]) -> str:
    request_id = uuid.uuid4().hex
    request = {"v": VERSION, "id": request_id, "command": command, "args": args, "who": _who()}
    # A peer of the wrong socket type leaves nowhere to queue; the missing reply reports that.
    with contextlib.suppress(zmq.Again):
        socket.send(pack(request), zmq.NOBLOCK)
    return request_id


def _who() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a user id with no name, as in a container
        user = "unknown"
    return f"{user}@{platform.node()}"
