"""Binds the daemon's sockets, and decides who may use them."""

import contextlib
import logging
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from scatd.service.network.authenticator import Authenticator, Complaints
from scatd.service.network.sockets import Context, Socket, bound
from scatd.store.keyring import Keyring, Member
from scatd_protocol.errors import Refused
from scatd_protocol.keys import read_pair

log = logging.getLogger(__name__)

REVOCATION_CHECK_S = 1.0
REBIND_WAIT_S = 0.05
CLOSING_LINGER_MS = 100


@dataclass
class _Listener:
    socket: Socket
    endpoint: str
    open: bool = True
    admitted: set[str] = field(default_factory=set)  # public keys, since it last opened


class Access:
    """With a folder of `keys` every socket speaks CURVE, and only admitted keys get through."""

    def __init__(self, context: Context, keys: Path | None = None) -> None:
        self._context = context
        self._keyring = None if keys is None else Keyring(keys)
        self._listeners: dict[str, _Listener] = {}
        self._lock = threading.RLock()  # the authenticator shares the keyring and `admitted`
        self._complaints = Complaints()
        self._check_due_s = 0.0
        if self._keyring:
            self._keyring.require_folder()
            self._members = self._keyring.members()
            self._secret = read_pair(self._keyring.server_secret).secret
            self._authenticator = Authenticator(context, self._admit)
            log.info("keys are required; %d admitted in %s", len(self._members), keys)

    @property
    def locked(self) -> bool:
        return self._keyring is not None

    def bind(self, kind: int, endpoint: str, key: str, queue: int) -> Socket:
        """`queue` is the most messages held for one peer; `key` names the setting in errors."""
        if not self.locked:
            return bound(self._context, kind, endpoint, key, queue)

        def lock(socket: Socket) -> None:
            socket.curve_server = True
            socket.curve_secretkey = self._secret.encode()
            socket.zap_domain = key.encode()
            # Without this, and without a authenticator, libzmq admits any key. Some builds lack it.
            with contextlib.suppress(zmq.ZMQError):
                socket.set(zmq.ZAP_ENFORCE_DOMAIN, 1)

        with self._lock:
            socket = bound(self._context, kind, endpoint, key, queue, lock)
            self._listeners[key] = _Listener(socket, socket.get_string(zmq.LAST_ENDPOINT))
        return socket

    def member(self, public_key: str) -> Member | None:
        """Who holds this key, if it is admitted at this moment."""
        return self._refresh().get(public_key)

    def tend(self, now_s: float) -> None:
        """Five times a second: cut off the subscriptions of revoked keys."""
        for listener in self._listeners.values():
            if not listener.open:
                self._reopen(listener)
        if self.locked and now_s >= self._check_due_s:
            self._check_due_s = now_s + REVOCATION_CHECK_S
            with self._lock:
                members = self._refresh()
                for listener in self._listeners.values():
                    if listener.socket.type != zmq.ROUTER and listener.admitted - members.keys():
                        self._drop_peers(listener)

    def close(self) -> None:
        if self.locked:
            for listener in self._listeners.values():  # no socket may outlive the authenticator
                listener.socket.close(linger=CLOSING_LINGER_MS)
            self._authenticator.close()

    def _admit(self, public_key: str, domain: str) -> Member | None:
        with self._lock:
            if member := self.member(public_key):
                self._listeners[domain].admitted.add(public_key)
            return member

    def _refresh(self) -> dict[str, Member]:
        with self._lock:
            try:
                members = self._keyring.members() if self._keyring else {}
            except Refused as refusal:
                self._complaints.add(f"nobody is admitted, since {refusal.reason}")
                return {}
            if members is not self._members:
                before, now = set(self._members.values()), set(members.values())
                for change, some in ("no longer", before - now), ("now", now - before):
                    for member in some:
                        log.info("key %s is %s admitted as %s", member.name, change, member.role)
                self._members = members
            return members

    def _drop_peers(self, listener: _Listener) -> None:
        """libzmq cannot drop one peer. Unbinding drops all, and the admitted come straight back."""
        log.warning("a subscriber's key is revoked, so all subscribers must connect again")
        listener.admitted.clear()
        if listener.open:
            listener.socket.unbind(listener.endpoint)
            listener.open = False
        self._reopen(listener)

    def _reopen(self, listener: _Listener) -> None:
        deadline_s = time.monotonic() + REBIND_WAIT_S
        while not listener.open:
            time.sleep(0.002)  # libzmq frees the port in its own thread
            try:
                listener.socket.bind(listener.endpoint)
                listener.open = True
            except zmq.ZMQError as error:
                if time.monotonic() > deadline_s:
                    self._complaints.add(f"{listener.endpoint} cannot be bound again yet: {error}")
                    return
