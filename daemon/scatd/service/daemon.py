"""The loop: take sweeps, answer commands, publish, and tell systemd that it is turning."""

import logging
import signal
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, Protocol, TypeVar

import zmq

from scatd import __version__
from scatd.config import Config, ConfigError, load_config
from scatd.processing.record import Draft
from scatd.service.captures import Captures
from scatd.service.commands import Commands, Handler
from scatd.service.digitizer import open_digitizer
from scatd.service.health.monitor import Health
from scatd.service.memory import keep_freed_memory
from scatd.service.network.access import Access
from scatd.service.network.control import ControlServer
from scatd.service.network.publisher import Publisher
from scatd.service.network.sockets import Context
from scatd.service.overview import Overview
from scatd.service.pipeline import Pipeline
from scatd.service.receiver import Receiver
from scatd.service.recorder import Recorder
from scatd.service.reload import require_reloadable
from scatd.service.scans.scheduler import Scans
from scatd.service.systemd import Notifier
from scatd.service.tracker import Tracker
from scatd.store.archive.archiver import Archiver
from scatd.store.state import Store
from scatd.truck.devices import DEVICE_SECTIONS, Devices
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.readings import Reading, headline

log = logging.getLogger(__name__)

INPUT_TURN_S = 0.01  # the longest that a flood of sweeps keeps a command waiting
IDLE_WAIT_MS = 250
BUSY_WAIT_MS = 5
UPKEEP_INTERVAL_S = 0.2
STATUS_INTERVAL_S = 1.0


class _Closable(Protocol):
    def close(self) -> None: ...


Closable = TypeVar("Closable", bound=_Closable)


class Daemon:
    def __init__(self, config_path: Path, resources: ExitStack) -> None:
        def held(resource: Closable) -> Closable:
            resources.callback(resource.close)
            return resource

        self._config_path, config = config_path, load_config(config_path)
        self._status_due_s = self._upkeep_due_s = time.monotonic()
        self._stopping = self._reloading = self._behind = False
        self._unfinished: Iterator[Block] = iter(())  # the rest of a large frame
        self._reload_refusal = ""
        self._run_id = uuid.uuid4().hex[:16]
        self._pipeline = Pipeline(config, held(Store(config.storage.directory)))
        self._context: Context = zmq.Context()
        resources.callback(self._context.destroy, linger=100)
        self._notifier = held(Notifier())
        self._access = held(Access(self._context, config.keys.directory))
        self._archiver = held(Archiver(config, self._run_id))
        self._publisher = Publisher(self._access, config, self._run_id, self._archiver)
        self._control = ControlServer(self._access, config.control.endpoint)
        self._digitizer = open_digitizer(self._context, config)
        resources.callback(lambda: self._digitizer.close())
        self._receiver = Receiver(time.monotonic())
        self._health = Health(self._pipeline, self._receiver)
        self._captures = held(Captures(self._pipeline, self._receiver))
        self._recorder = held(Recorder(self._pipeline, self._receiver))
        self._tracker = Tracker(self._pipeline, Devices(config))
        resources.callback(lambda: self._tracker.devices.close())
        self._scans = held(
            Scans(self._pipeline, self._tracker, self._captures, self._receiver, self._publish)
        )
        self._overview = Overview(
            self._pipeline, self._receiver, self._health, self._other_readings, self._other_fields
        )
        handlers: dict[str, Handler] = {
            **self._scans.handlers,
            "status": lambda _: self._status_record(),
            "record": self._recorder.start,
            "fetch": lambda request: self._archiver.fetch(request.args),
        }
        self._commands = held(
            Commands(self._pipeline, self._captures, handlers, self._scans.require_idle)
        )

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._signalled)
        self._notifier.send("READY=1")
        log.info("scatd %s is ready, run %s", __version__, self._run_id)
        while not self._stopping:
            self._turn()
            if self._reloading:
                self._reload()
        self._notifier.send("STOPPING=1")

    def _signalled(self, number: int, _: object) -> None:
        if number == signal.SIGHUP:
            self._reloading = True
        else:
            self._stopping = True

    def _reload(self) -> None:
        self._reloading = False
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            self._reconfigure(load_config(self._config_path))
        except (ConfigError, Refused) as error:
            self._reload_refusal = str(error)
            log.error("the old configuration stays in force: %s", error)
        else:
            self._reload_refusal = ""
            log.info("configuration reloaded, by SIGHUP")
        self._notifier.send("READY=1")

    def _reconfigure(self, new: Config) -> None:
        running = self._pipeline.processor.config
        require_reloadable(running, new)
        with ExitStack() as unused:
            digitizer = self._digitizer
            if (new.digitizer, new.radar) != (running.digitizer, running.radar):
                digitizer = open_digitizer(self._context, new)
                unused.callback(digitizer.close)
            self._pipeline.configure(new, strict=True)
            unused.pop_all()
        if self._scans.busy:
            self._scans.interrupt("the configuration was reloaded")
        if any(getattr(new, name) != getattr(running, name) for name in DEVICE_SECTIONS):
            self._tracker.devices.close()
            self._tracker.devices = Devices(new)
        self._captures.abandon(Refused("the configuration was reloaded", "Capture again."))
        self._recorder.end("the configuration was reloaded")
        self._archiver.configure(new)
        if digitizer is not self._digitizer:
            digitizer.take_over(self._digitizer)
            self._digitizer, self._unfinished = digitizer, iter(())

    def _turn(self) -> None:
        sockets = [(self._digitizer.socket, zmq.POLLIN), (self._control.socket, zmq.POLLIN)]
        if not self._behind:
            zmq.zmq_poll(
                sockets, BUSY_WAIT_MS if self._commands.busy or self._scans.busy else IDLE_WAIT_MS
            )
        for request in self._control.requests():
            self._commands.handle(request)
        self._behind = self._take_sweeps()
        now_s = time.monotonic()
        self._captures.tend(now_s)
        self._recorder.tend(now_s)
        self._tracker.watch_mount(now_s)
        if trouble := self._tracker.lost_mount:
            self._captures.abandon(Refused(f"the mount may be moving: {trouble}", "Check rotctld."))
        self._scans.tend(now_s)
        self._commands.tend()
        if now_s >= self._upkeep_due_s:
            self._upkeep_due_s = now_s + UPKEEP_INTERVAL_S
            self._upkeep(now_s)

    def _take_sweeps(self) -> bool:
        """Returns whether more may be waiting."""
        end_s = time.monotonic() + INPUT_TURN_S
        while (now_s := time.monotonic()) < end_s:
            if block := next(self._unfinished, None):
                try:
                    self._process(block, now_s)
                except Exception as error:  # one strange frame must not end the season
                    log.debug("processing failed", exc_info=True)
                    self._digitizer.reject(f"scatd failed on it with {error!r}; please report this")
                    self._pipeline.restart()
                continue
            blocks = self._digitizer.receive()
            if blocks is None:
                self._captures.input_ran_dry()
                self._tracker.stillness.note_dry(now_s)
                return False
            self._unfinished = chain.from_iterable(
                [each.pieces(self._pipeline.sweeps_a_turn) for each in blocks]
            )
        return True

    def _process(self, block: Block, now_s: float) -> None:
        self._receiver.note(block, now_s)
        for draft in self._tracker.feed(block, now_s):
            self._publish(draft)
        if self._tracker.stillness.holds or self._captures.wants_motion:
            self._captures.feed(block, now_s)
            self._scans.jobs.feed(block)
        self._recorder.feed(block)

    def _publish(self, draft: Draft) -> None:
        draft.fields["clock_synced"] = self._health.clock_synced
        self._publisher.publish(draft)

    def _upkeep(self, now_s: float) -> None:
        self._digitizer.maintain(now_s)
        self._access.tend(now_s)
        self._notifier.feed_watchdog(now_s)
        if now_s >= self._status_due_s:
            self._status_due_s = max(self._status_due_s + STATUS_INTERVAL_S, now_s)
            self._receiver.update_rate(now_s)
            self._health.update(self._digitizer, self._tracker.devices.clock_offset_s, now_s)
            readings = self._overview.readings(self._digitizer, now_s)
            self._health.log_changes(readings)
            self._notifier.send(f"STATUS={headline(readings)}")
            status = self._overview.status(readings, self._digitizer, now_s)
            self._publisher.publish(Draft("status", time.time_ns(), status))

    def _status_record(self) -> dict[str, Any]:
        now_s = time.monotonic()
        readings = self._overview.readings(self._digitizer, now_s)
        status = self._overview.status(readings, self._digitizer, now_s)
        return self._publisher.envelope("status", time.time_ns()) | status

    def _other_readings(self) -> Iterator[Reading]:
        yield from self._archiver.readings()
        yield from self._tracker.devices.readings()
        yield from self._tracker.readings()
        yield from self._scans.readings()
        if self._reload_refusal:
            advice = f"The new configuration is not in force: {self._reload_refusal}"
            yield Reading("configuration", "old", "", "warning", advice)

    def _other_fields(self) -> dict[str, Any]:
        return self._tracker.whereabouts | {
            "scans": self._scans.status(),
            "capture": self._captures.progress,
            "next_serial": self._publisher.next_serial,
        }


def run(config_path: Path) -> int:
    keep_freed_memory()
    with ExitStack() as resources:
        Daemon(config_path, resources).run()
    return 0
