"""The loop: take sweeps, answer commands, publish, and tell systemd that it is turning."""

import logging
import signal
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import zmq

from scatd import __version__
from scatd.config import Config, load_config
from scatd.processing.record import Draft
from scatd.service.captures import Captures
from scatd.service.commands import Commands
from scatd.service.control import ControlServer
from scatd.service.inflow import Inflow
from scatd.service.input import open_digitizer
from scatd.service.publisher import Publisher
from scatd.service.sockets import Context
from scatd.service.station import Station
from scatd.service.status import station_status
from scatd.service.systemd import Notifier
from scatd.store.state import Store

log = logging.getLogger(__name__)

INPUT_TURN_S = 0.01  # the longest that a flood of sweeps keeps a command waiting
IDLE_WAIT_MS = 250
BUSY_WAIT_MS = 5
UPKEEP_INTERVAL_S = 0.2
STATUS_INTERVAL_S = 1.0


class Daemon:
    def __init__(self, config: Config, resources: ExitStack) -> None:
        self._started_s = self._status_due_s = self._upkeep_due_s = time.monotonic()
        self._stopping = False
        store = resources.enter_context(closing(Store(config.storage.directory)))
        context: Context = zmq.Context()
        resources.callback(context.destroy, linger=100)
        self._notifier = resources.enter_context(closing(Notifier()))
        self._station = Station(config, store)
        self._publisher = Publisher(context, config.publish.endpoint)
        self._control = ControlServer(context, config.control.endpoint)
        self._digitizer = resources.enter_context(closing(open_digitizer(context, config)))
        self._inflow = Inflow(self._started_s)
        self._captures = resources.enter_context(closing(Captures(self._station, self._inflow)))
        commands = Commands(self._station, self._captures, self._status_record)
        self._commands = resources.enter_context(closing(commands))

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        self._notifier.send("READY=1")
        log.info("scatd %s is ready, run %s", __version__, self._publisher.run_id)
        while not self._stopping:
            self._turn()
        self._notifier.send("STOPPING=1")

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _turn(self) -> None:
        sockets = [(self._digitizer.socket, zmq.POLLIN), (self._control.socket, zmq.POLLIN)]
        zmq.zmq_poll(sockets, BUSY_WAIT_MS if self._commands.busy else IDLE_WAIT_MS)
        for request in self._control.requests():
            self._commands.handle(request)
        self._take_sweeps()
        now_s = time.monotonic()
        self._captures.tend(now_s)
        self._commands.tend()
        if now_s >= self._upkeep_due_s:
            self._upkeep_due_s = now_s + UPKEEP_INTERVAL_S
            self._upkeep(now_s)

    def _take_sweeps(self) -> None:
        end_s = time.monotonic() + INPUT_TURN_S
        while (now_s := time.monotonic()) < end_s:
            blocks = self._digitizer.receive()
            if blocks is None:
                self._captures.input_ran_dry()
                return
            for block in blocks:
                self._inflow.note(len(block.samples), now_s)
                for draft in self._station.feed(block, now_s):
                    self._publisher.publish(draft)
                self._captures.feed(block, now_s)

    def _upkeep(self, now_s: float) -> None:
        self._digitizer.maintain(now_s)
        self._notifier.feed_watchdog(now_s)
        if now_s >= self._status_due_s:
            self._status_due_s = max(self._status_due_s + STATUS_INTERVAL_S, now_s)
            self._inflow.update_rate(now_s)
            self._publisher.publish(Draft("status", time.time_ns(), self._status()))

    def _status_record(self) -> dict[str, Any]:
        return self._publisher.envelope("status", time.time_ns()) | self._status()

    def _status(self) -> dict[str, Any]:
        now_s, digitizer = time.monotonic(), self._digitizer
        status = station_status(self._station, time.time_ns())
        receiving = self._inflow.receiving(now_s)
        if not receiving:
            endpoint = self._station.processor.config.digitizer.endpoint
            status["advice"].insert(0, f"No sweeps arrive: check the digitizer at {endpoint}.")
        if digitizer.warning:
            status["advice"].insert(0, digitizer.warning)
        return status | {
            "version": __version__,
            "uptime_s": now_s - self._started_s,
            "capture": self._captures.progress,
            "receiving": receiving,
            "sweep_rate_hz": self._inflow.rate_hz,
            "sweeps_received": digitizer.sweeps_received,
            "sweeps_lost": digitizer.sweeps_lost,
            "frames_rejected": digitizer.frames_rejected,
            "last_rejection": digitizer.last_rejection,
        }


def run(config_path: Path) -> int:
    with ExitStack() as resources:
        Daemon(load_config(config_path), resources).run()
    return 0
