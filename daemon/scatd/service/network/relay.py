"""Republishes one daemon's records unchanged, so that its uplink carries each of them once."""

import logging
import signal
import time
from contextlib import closing
from pathlib import Path

import zmq

from scatd.service.network.access import Access
from scatd.service.network.sockets import Context, Socket, queue_for
from scatd.service.systemd import Notifier
from scatd_protocol.subscriber import Feed

log = logging.getLogger(__name__)

LARGE_RECORD_BYTES = 650_000  # a profile of 16384 samples; the relay cannot know the radar
SILENCE_S = 10.0


def run(feed: Feed, endpoint: str, keys: Path | None) -> int:
    stop: list[int] = []
    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, lambda number, _: stop.append(number))
    context: Context = zmq.Context()
    try:
        with closing(Access(context, keys)) as access, closing(Notifier()) as notifier:
            outlet = access.bind(zmq.PUB, endpoint, "--bind", queue_for(LARGE_RECORD_BYTES))
            notifier.send("READY=1")
            log.info("relaying on %s", endpoint)
            relay = _Relay(feed, outlet)
            while not stop:
                now_s = time.monotonic()
                relay.turn(now_s)
                access.tend(now_s)
                notifier.feed_watchdog(now_s)
    finally:
        context.destroy(linger=0)
    return 0


class _Relay:
    def __init__(self, feed: Feed, outlet: Socket) -> None:
        self._feed, self._outlet = feed, outlet
        self._heard_s = time.monotonic()
        self._flowing: bool | None = None

    def turn(self, now_s: float) -> None:
        if parts := self._feed.receive():
            # Asking makes the socket notice room in its queues, which in a burst it puts off.
            self._outlet.get(zmq.EVENTS)
            self._outlet.send_multipart(parts)
            if not self._flowing:
                log.info("records are arriving")
            self._heard_s, self._flowing = now_s, True
            return
        if self._flowing is not False and now_s - self._heard_s > SILENCE_S:
            log.warning("no records for %g s; still trying", SILENCE_S)
            self._flowing = False
        self._feed.wait()
