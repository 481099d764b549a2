"""The control socket: requests in, replies out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import zmq

from scatd.service.network.access import Access
from scatd.service.network.authenticator import Complaints
from scatd.service.network.sockets import Socket
from scatd.store.keyring import OPERATOR, Member
from scatd_protocol import codec
from scatd_protocol.errors import ProtocolError, Refused

QUEUE_MESSAGES = 64
REQUESTS_PER_TURN = 8  # so that a flood of them cannot starve the input
# All that a subscriber's key may ask. A new command is for operators until it is listed here.
READING_COMMANDS = (
    "status",
    "fetch",
    "calibration_list",
    "calibration_show",
    "scan_status",
    "notes",
    "pattern_list",
)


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
    def __init__(self, access: Access, endpoint: str) -> None:
        self._access, self._complaints = access, Complaints()
        self.socket = access.bind(zmq.ROUTER, endpoint, "control.endpoint", QUEUE_MESSAGES)

    def requests(self) -> Iterator[Request]:
        """Those that are well formed and allowed. The others are refused here."""
        for _ in range(REQUESTS_PER_TURN):
            try:
                *frames, body = self.socket.recv_multipart(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                return
            route = [frame.bytes for frame in frames]
            member = (
                self._access.member(_property(body, "User-Id")) if self._access.locked else None
            )
            try:
                request = self._parse(route, body, member)
            except ProtocolError as error:
                refusal = Refused(
                    f"the request is malformed: {error}", "See docs/reference/protocol.md."
                )
                Request("", "", {}, "", self.socket, route).refuse(refusal)
                continue
            if denial := self._denial(request.command, member):
                self._complaints.add(f"denied {request.command[:40]!r} to {request.who}")
                request.refuse(denial)
            else:
                yield request

    def _denial(self, command: str, member: Member | None) -> Refused | None:
        if not self._access.locked:
            return None
        if member is None:
            return Refused("this key is no longer admitted", "Ask the operator.")
        if member.role == OPERATOR or command in READING_COMMANDS:
            return None
        return Refused(
            f"{member.name} is a subscriber's key, which may not use {command[:40]!r}",
            "An operator can admit it again with `scatd keys admit --role operator`.",
        )

    def _parse(self, route: list[bytes], body: zmq.Frame, member: Member | None) -> Request:
        fields: dict[str, Any] = {"id": "", "args": {}, "who": "unknown"} | codec.unpack(body.bytes)
        if fields.get("v") != 1:
            raise ProtocolError("v must be 1")
        for key, kind in ("id", str), ("command", str), ("args", dict), ("who", str):
            if not isinstance(fields.get(key), kind):
                raise ProtocolError(f"{key} must be a {kind.__name__}")
        if self._access.locked:  # what the client says of itself proves nothing, and is dropped
            name = f"key {member.name}" if member else "a revoked key"
        else:
            name = _printable(fields["who"])
        who = f"{name} from {_printable(_property(body, 'Peer-Address')) or 'this computer'}"
        return Request(fields["id"], fields["command"], fields["args"], who, self.socket, route)


def _property(frame: zmq.Frame, name: str) -> str:
    """What libzmq knows about the connection that a frame came by."""
    try:
        return str(frame.get(name))
    except (zmq.ZMQError, UnicodeError):
        return ""


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text[:80]))  # it goes into the log
