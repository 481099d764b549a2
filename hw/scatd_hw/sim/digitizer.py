"""A digitizer that sends a simulated radar's sweeps, paced, in the real wire format."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, Protocol, Self

import numpy as np
import zmq

from scatd_hw.sim.faults.sampling import WrongClock
from scatd_hw.sim.instrument import Instrument
from scatd_protocol.errors import Refused
from scatd_protocol.frames import encode_frame
from scatd_protocol.sockets import keep_alive

FRAME_S = 0.01
MAX_FRAME_SAMPLES = 2**17  # of all channels: at most 2 MB
QUEUE_FRAMES = 32
_MAX_CATCH_UP_S = 0.1  # a busy computer slows the radar down, and causes no flood afterwards


class View(Protocol):
    """What an instrument sees, such as an Exposure or a Site."""

    @property
    def instrument(self) -> Instrument: ...

    def sweeps(self, count: int, rng: np.random.Generator) -> np.ndarray: ...

    def loop(self, count: int, rng: np.random.Generator) -> np.ndarray | None: ...


class SimulatedDigitizer:
    """Sends from a thread of its own until closed. `socket` is the daemon's kind, as configured.

    With "pull" it waits for the receiver. With "sub" the radar runs on, heard or not.
    `delivered` counts the sweeps sent while someone was connected.
    """

    def __init__(
        self,
        exposure: View,
        endpoint: str,
        socket: Literal["sub", "pull"] = "sub",
        *,
        rate_hz: float = 1000.0,
        seed: int = 0,
    ) -> None:
        self._exposure, self._rate_hz = exposure, rate_hz
        self._rng = np.random.default_rng(seed)
        self._seq = self.delivered = 0
        self._stamps_ns = (time.time_ns(),) * 2  # of the last two frames
        self._context = zmq.Context()
        # To a subscriber XPUB is PUB, but it also tells us when one is there.
        self._socket = self._context.socket(zmq.PUSH if socket == "pull" else zmq.XPUB)
        self._pushes = socket == "pull"
        self._topics: set[bytes] = set()
        keep_alive(self._socket)
        self._socket.sndhwm = QUEUE_FRAMES
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self._context.destroy()
            raise Refused(
                f"the simulated digitizer cannot bind {endpoint}: {zmq.strerror(error.errno or 0)}",
                "Set digitizer.endpoint to a free port on 127.0.0.1.",
            ) from error
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="digitizer", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def show(self, exposure: View) -> tuple[int, int]:
        """Change the scene or the instrument.

        Returns `delivered` at the change, and a time in ns that only the new sweeps reach.
        """
        with self._lock:
            self._exposure = exposure
            # A receiver spreads a frame's sweeps over the time since the frame before it.
            before_ns, last_ns = self._stamps_ns
            return self.delivered, max(time.time_ns(), 2 * last_ns - before_ns)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Nothing is sent meanwhile."""
        with self._lock:
            yield

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._context.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        due_s = time.monotonic()
        while not self._closing.wait(max(0.0, due_s - time.monotonic())):
            if self._pushes and not self._socket.poll(20, zmq.POLLOUT):
                continue
            with self._lock:
                sweeps = self._send_frame()
            due_s = max(due_s, time.monotonic() - _MAX_CATCH_UP_S) + sweeps / self._rate_hz

    def _send_frame(self) -> int:
        radar = self._exposure.instrument
        count = max(1, min(round(self._rate_hz * FRAME_S), MAX_FRAME_SAMPLES // 4 // radar.samples))
        # A frame is stamped as it is sent, so its sweeps span the time just past.
        t_ns = time.time_ns() - round(1e9 * (count - 1) / self._rate_hz)
        samples = self._exposure.sweeps(count, self._rng)
        loop = self._exposure.loop(count, self._rng)
        ahead_s = sum(it.offset_s for it in radar.faults if isinstance(it, WrongClock))
        heard = self._pushes or self._subscribed()
        try:
            frame = encode_frame(
                self._seq, t_ns + round(1e9 * ahead_s), radar.datatype, samples, loop
            )
            if heard:  # or one who has just subscribed would get sweeps that are not counted
                self._socket.send_multipart(frame, zmq.NOBLOCK)
        except zmq.Again:  # the receiver has just left
            return 0
        self._seq += count
        self._stamps_ns = self._stamps_ns[1], t_ns
        self.delivered += count if heard else 0
        return count

    def _subscribed(self) -> bool:
        while self._socket.poll(0):
            message = self._socket.recv()
            (self._topics.add if message[:1] == b"\1" else self._topics.discard)(message[1:])
        return bool(self._topics)
