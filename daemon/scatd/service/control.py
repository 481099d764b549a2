"""The control socket: requests in, replies out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import zmq

from scatd.service.guard import Guard
from scatd.service.sockets import Socket
from scatd_protocol import codec
from scatd_protocol.errors import ProtocolError, Refused

QUEUE_MESSAGES = 64
REQUESTS_PER_TURN = 8  # so that a flood of them cannot starve the input


@dataclass(frozen=True)
class Request:
    id: str
    command: str
    args: dict[str, Any]
    who: str
    _socket: Socket
    _route: list[bytes]

    def working(self, done: int, total: int) -> None:
        if len(self._route) == 1:  # a REQ socket, which adds a delimiter, takes only one reply
            self._reply(state="working", done=done, total=total)

    def done(self, result: dict[str, Any]) -> None:
        self._reply(state="done", result=result)

    def refuse(self, refusal: Refused) -> None:
        self._reply(state="refused", reason=refusal.reason, remedy=refusal.remedy)

    def _reply(self, **fields: object) -> None:
        self._socket.send_multipart([*self._route, codec.pack({"v": 1, "id": self.id, **fields})])


class ControlServer:
    def __init__(self, guard: Guard, endpoint: str) -> None:
        self.socket = guard.bind(zmq.ROUTER, endpoint, "control.endpoint", QUEUE_MESSAGES)

    def requests(self) -> Iterator[Request]:
        for _ in range(REQUESTS_PER_TURN):
            try:
                *route, body = self.socket.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return
            try:
                yield self._parse(route, body)
            except ProtocolError as error:
                refusal = Refused(f"the request is malformed: {error}", "See docs/protocol.md.")
                Request("", "", {}, "", self.socket, route).refuse(refusal)

    def _parse(self, route: list[bytes], body: bytes) -> Request:
        fields: dict[str, Any] = {"id": "", "args": {}, "who": "unknown"} | codec.unpack(body)
        if fields.get("v") != 1:
            raise ProtocolError("v must be 1")
        for key, kind in ("id", str), ("command", str), ("args", dict), ("who", str):
            if not isinstance(fields.get(key), kind):
                raise ProtocolError(f"{key} must be a {kind.__name__}")
        who = "".join(filter(str.isprintable, fields["who"][:80]))  # it goes into the log
        return Request(fields["id"], fields["command"], fields["args"], who, self.socket, route)
