"""Answers libzmq's question at each handshake: is this key admitted? (ZAP, ZeroMQ RFC 27.)

pyzmq's authenticator is not used: it loads asyncio, and reads the keys only when told to.
"""

import logging
import threading
import time
import uuid
from collections.abc import Callable

import zmq
from zmq.utils import z85

from scatd.service.network.sockets import Context
from scatd.store.keyring import Member

log = logging.getLogger(__name__)

COMPLAINT_INTERVAL_S = 60.0


class Complaints:
    """Logs a warning a minute at most, so that a persistent client cannot fill the disk."""

    def __init__(self) -> None:
        self._due_s, self._unlogged = 0.0, 0

    def add(self, message: str) -> None:
        if (now_s := time.monotonic()) < self._due_s:
            self._unlogged += 1
            return
        more = f" (and {self._unlogged} more since the last such line)" if self._unlogged else ""
        log.warning("%s%s", message, more)
        self._due_s, self._unlogged = now_s + COMPLAINT_INTERVAL_S, 0


class Authenticator:
    """`admit` gets a public key and the socket's ZAP domain, in the authenticator's own thread."""

    def __init__(self, context: Context, admit: Callable[[str, str], Member | None]) -> None:
        self._admit, self._complaints = admit, Complaints()
        self._questions = context.socket(zmq.REP)
        self._questions.bind("inproc://zeromq.zap.01")
        address = f"inproc://scatd-authenticator-{uuid.uuid4().hex}"
        self._stop, self._stopped = context.socket(zmq.PAIR), context.socket(zmq.PAIR)
        self._stopped.bind(address)
        self._stop.connect(address)
        self._thread = threading.Thread(target=self._serve, name="authenticator", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.send(b"")
        self._thread.join()
        for socket in self._questions, self._stop, self._stopped:
            socket.close(linger=0)

    def _serve(self) -> None:
        watched = [(self._questions, zmq.POLLIN), (self._stopped, zmq.POLLIN)]
        while self._stopped not in dict(zmq.zmq_poll(watched, -1)):
            version, request_id, *question = self._questions.recv_multipart()
            try:
                key = self._admitted_key(question)
            except Exception as error:  # in doubt nobody gets in, and the thread lives on
                self._complaints.add(f"refused a connection: {error!r}")
                key = b""
            # The key becomes the User-Id of every message from this connection.
            status = b"200" if key else b"400"
            self._questions.send_multipart([version, request_id, status, b"", key, b""])

    def _admitted_key(self, question: list[bytes]) -> bytes:
        domain, address, _, mechanism, raw_key = question
        key: bytes = z85.encode(raw_key)
        if mechanism == b"CURVE" and self._admit(key.decode(), domain.decode()):
            return key
        self._complaints.add(
            f"refused the unknown key {key.decode()} from {address.decode() or 'this computer'}"
        )
        return b""
