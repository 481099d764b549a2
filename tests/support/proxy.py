"""A loopback TCP link that can be cut."""

import contextlib
import select
import socket
import threading


class Proxy:
    def __init__(self, endpoint):
        self._port = int(endpoint.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.up = self._running = True
        self._peers, self.carried_bytes = {}, 0
        self._thread = threading.Thread(target=self._carry)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        for end in [self._listener, *self._peers]:
            end.close()

    def _carry(self):
        while self._running:
            for end in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                if end is self._listener:
                    self._accept()
                elif end in self._peers and not self._forward(end):
                    other = self._peers.pop(end)
                    self._peers.pop(other).close()
                    other.close()

    def _accept(self):
        near, _ = self._listener.accept()
        try:
            far = socket.create_connection(("127.0.0.1", self._port))
        except OSError:
            near.close()
        else:
            self._peers |= {near: far, far: near}

    def _forward(self, end):
        with contextlib.suppress(OSError):
            if self.up and (data := end.recv(2**16)):
                self._peers[end].sendall(data)
                self.carried_bytes += len(data)
                return True
        return False
