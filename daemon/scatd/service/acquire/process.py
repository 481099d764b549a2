"""Sends an analyser's sweeps as frames, and says what is wrong when there are none."""

import logging
import signal
import threading
import time
from contextlib import closing
from typing import Self

import zmq

from scatd.config import Config
from scatd.service.acquire.report import Report, ReportServer
from scatd.service.systemd import Notifier
from scatd_hw.analysers.acquirer import Acquirer
from scatd_hw.analysers.session import Setup, Sweep
from scatd_protocol.errors import Refused
from scatd_protocol.frames import encode_frame
from scatd_protocol.sockets import keep_alive

log = logging.getLogger(__name__)

_TURN_S = 0.2
_QUEUE_FRAMES = 4


def run(config: Config, setup: Setup) -> int:
    """Until SIGTERM or SIGINT. Raises Refused if the analyser will not take the settings."""
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    with (
        _Sender(config, stopping) as sender,
        closing(Notifier()) as systemd,
        closing(ReportServer(config.digitizer.endpoint)) as reports,
        closing(Acquirer(setup, sender.send)) as acquirer,
    ):

        def report() -> Report:
            problem, latest = acquirer.problem, sender.latest
            sweep = latest.samples if latest and not problem else None
            return Report(acquirer.instrument, problem, sweep)

        systemd.send("READY=1")
        said = None
        while not stopping.is_set():
            reports.serve(report, _TURN_S)
            systemd.feed_watchdog(time.monotonic())
            if acquirer.refusal:
                raise acquirer.refusal
            instrument, problem, sweep = report()
            state = f"Setting up {setup.analyser.model} at {setup.analyser.address}."
            if problem:
                state = f"No sweeps, and trying again: {problem}"
            elif sweep is not None:
                state = f"Sweeping with {instrument}."
            if state != said:
                log.log(logging.WARNING if problem else logging.INFO, "%s", said := state)
                systemd.send(f"STATUS={state}")
    return 0


class _Sender:
    """Only `send` touches the socket, and always from the one thread."""

    def __init__(self, config: Config, stopping: threading.Event) -> None:
        settings, self._band_hz = config.digitizer, (config.radar.start_hz, config.radar.stop_hz)
        self.latest: Sweep | None = None
        self._stopping = stopping
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUSH if settings.socket == "pull" else zmq.PUB)
        keep_alive(self._socket)
        self._socket.sndhwm = _QUEUE_FRAMES if settings.socket == "pull" else 16 * _QUEUE_FRAMES
        try:
            self._socket.bind(settings.endpoint)
        except zmq.ZMQError as error:
            self._context.destroy()
            raise Refused(
                f"cannot bind {settings.endpoint}: {zmq.strerror(error.errno or 0)}",
                "Stop the other digitizer, or give endpoint under [digitizer] a free port "
                "at an address of this computer.",
            ) from error

    def send(self, seq: int, sweep: Sweep) -> None:
        self.latest = sweep
        loop = None if sweep.loop is None else sweep.loop[None]
        frame = encode_frame(
            seq, sweep.t_ns, "cf32_le", sweep.samples[None], loop, band_hz=self._band_hz
        )
        # With nobody to take it, a sweep is dropped: kept, it would show a scene long gone.
        if not self._stopping.is_set() and self._socket.poll(round(1000 * _TURN_S), zmq.POLLOUT):
            self._socket.send_multipart(frame, zmq.NOBLOCK)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._context.destroy()
