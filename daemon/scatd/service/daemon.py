"""The loop: take sweeps, answer commands, publish, and tell systemd that it is turning."""

import logging
import signal
import time
from collections import deque
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol, TypeVar

import zmq

from scatd import __version__
from scatd.config import ConfigError, load_config
from scatd.processing.context import Context
from scatd.processing.parameters import Parameters
from scatd.processing.processor import Processor
from scatd.service.captures import Captures
from scatd.service.changes import Changes, Job, awaited
from scatd.service.commands import Commands, Handler, Result
from scatd.service.digitizer import open_digitizer
from scatd.service.health.clock import Clocks
from scatd.service.health.monitor import Health
from scatd.service.health.status import StatusReport
from scatd.service.health.turns import Turns
from scatd.service.memory import keep_freed_memory
from scatd.service.network import sockets
from scatd.service.network.access import Access
from scatd.service.network.control import ControlServer
from scatd.service.network.publisher import Publisher
from scatd.service.patterns import Patterns
from scatd.service.pause import Pause
from scatd.service.receiver import Receiver
from scatd.service.recorder import Recorder
from scatd.service.reload import begin_reload
from scatd.service.scans.scheduler import Scans
from scatd.service.settings import Settings
from scatd.service.systemd import Notifier
from scatd.service.tracker import Tracker
from scatd.store.archive.archiver import Archiver
from scatd.store.state import Store
from scatd.truck.devices import DEVICE_SECTIONS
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
        self._reload: Job[None] | None = None
        self._reload_refusal = ""
        self._blocks: deque[Block] = deque()  # received, and not yet processed
        self._processor = processor = Processor(Parameters(config, config.measurement))
        store, self._changes = held(Store(config.storage.directory)), held(Changes())
        self._settings = settings = Settings(config, store, processor, self._changes)
        self._parameters_used = settings.parameters
        self._zmq: sockets.Context = zmq.Context()
        resources.callback(self._zmq.destroy, linger=100)
        self._notifier = held(Notifier())
        self._access = held(Access(self._zmq, config.keys.directory))
        self._archiver = held(Archiver(config, processor.numbering.run_id))
        self._publisher = Publisher(self._access, config, self._archiver)
        self._control = ControlServer(self._access, config.control.endpoint)
        self._receiver = receiver = held(
            Receiver(open_digitizer(self._zmq, config), time.monotonic())
        )
        self._health = Health(settings, processor, receiver)
        self._clocks, self._turns = Clocks(receiver), Turns()
        self._captures = captures = held(Captures(settings, receiver))
        self._tracker = tracker = held(Tracker(settings, processor))
        self._recorder = held(Recorder(settings, processor, receiver, tracker))
        self._scans = held(
            Scans(
                settings,
                processor,
                tracker,
                captures,
                receiver,
                self._publisher.publish,
                lambda: self._clocks.synced,
            )
        )
        self._pause = Pause(settings, self._scans.require_idle)
        self._status = StatusReport(
            settings, processor, receiver, tracker, captures, self._scans, self._pause, self._clocks
        )
        handlers: dict[str, Handler] = {
            **self._scans.handlers,
            **held(Patterns(settings, tracker, self._scans)).handlers,
            "status": lambda _: self._status_now(),
            "pause": self._pause.handle,
            "record": self._recorder.start,
            "fetch": lambda request: self._archiver.fetch(request.args),
        }
        self._commands = held(Commands(settings, captures, handlers, self._scans.require_idle))

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._signalled)
        self._notifier.send("READY=1")
        log.info("scatd %s is ready, run %s", __version__, self._processor.numbering.run_id)
        while not self._stopping:
            self._wait()
            began_s = time.monotonic()
            self._turn()
            self._tend_reload()
            self._turns.note(time.monotonic() - began_s)
        self._scans.interrupt("scatd was stopped")  # before anything waits for the disk
        self._notifier.send("STOPPING=1")

    def _signalled(self, number: int, _: object) -> None:
        if number == signal.SIGHUP:
            self._reloading = True
        else:
            self._stopping = True

    def _tend_reload(self) -> None:
        if self._reloading and not self._reload:
            self._reloading, self._reload = False, self._reloaded()
        if self._reload and next(self._reload, True):
            self._reload = None

    def _reloaded(self) -> Job[None]:
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            loaded = yield from awaited(begin_reload(self._config_path, self._settings.parameters))
            yield from awaited(self._changes.submit(self._reconfigure(loaded)))
        except (ConfigError, Refused) as error:
            self._reload_refusal = str(error)
            log.error("the old configuration stays in force: %s", error)
        else:
            self._reload_refusal = ""
            log.info("configuration reloaded, by SIGHUP")
        self._notifier.send("READY=1")

    def _reconfigure(self, loaded: Parameters) -> Job[None]:
        running, new = self._settings.config, loaded.config
        with ExitStack() as unused:
            digitizer = None
            if (new.digitizer, new.radar) != (running.digitizer, running.radar):
                digitizer = open_digitizer(self._zmq, new)
                unused.callback(digitizer.close)
            yield from self._settings.configure(loaded, strict=True)
            unused.pop_all()
        if self._scans.busy:
            self._scans.interrupt("the configuration was reloaded")
        if any(getattr(new, name) != getattr(running, name) for name in DEVICE_SECTIONS):
            self._tracker.reopen(new)
        self._captures.abandon(Refused("the configuration was reloaded", "Capture again."))
        self._recorder.end("the configuration was reloaded")
        self._archiver.configure(new)
        if digitizer:
            self._blocks.clear()
            self._receiver.switch_to(digitizer)

    def _wait(self) -> None:
        if not self._behind:
            watched = [(it.socket, zmq.POLLIN) for it in (self._receiver.digitizer, self._control)]
            is_busy = self._commands.busy or self._scans.busy or self._changes.busy or self._reload
            zmq.zmq_poll(watched, BUSY_WAIT_MS if is_busy else IDLE_WAIT_MS)

    def _turn(self) -> None:
        for request in self._control.requests():
            self._commands.handle(request)
        self._changes.tend()
        self._behind = self._take_sweeps()
        now_s = time.monotonic()
        self._captures.tend(now_s)
        self._recorder.tend(now_s)
        self._tracker.watch_mount(now_s)
        if trouble := self._tracker.lost_mount:
            self._captures.abandon(Refused(f"the mount may be moving: {trouble}", "Check rotctld."))
        self._scans.tend(now_s)
        if not self._scans.busy:
            self._tracker.place()
        self._commands.tend()
        if now_s >= self._upkeep_due_s:
            self._upkeep_due_s = now_s + UPKEEP_INTERVAL_S
            self._upkeep(now_s)

    def _take_sweeps(self) -> bool:
        """Returns whether more may be waiting."""
        end_s = time.monotonic() + INPUT_TURN_S
        while (now_s := time.monotonic()) < end_s:
            if not self._blocks and not self._receive(now_s):
                return False
            try:
                while self._blocks:
                    self._tracker.before_block(now_s, follow=not self._scans.busy)
                    # While a new geometry is worked out, sweeps wait and commands do not.
                    if not self._processor.is_ready_for(self._blocks[0], INPUT_TURN_S):
                        return True
                    self._process(self._blocks.popleft(), now_s)
            except Exception as error:  # one strange frame must not end the season
                self._blocks.clear()
                log.debug("processing failed", exc_info=True)
                reason = f"scatd failed on it with {error!r}; please report this"
                self._receiver.digitizer.reject(reason)
                self._processor.use(self._processor.parameters)
        return True

    def _receive(self, now_s: float) -> bool:
        """Returns whether a frame was waiting. The last block's memory is free by now."""
        if (blocks := self._receiver.receive(self._most_sweeps, now_s)) is None:
            self._captures.input_ran_dry()
            self._tracker.stillness.note_dry(now_s)
            return False
        self._blocks.extend(blocks)
        for block in blocks:
            self._tracker.stillness.note_time(block.t_ns, now_s)
        return True

    def _process(self, block: Block, now_s: float) -> None:
        """A sweep's whole way through the daemon."""
        for record in self._processor.feed(block, self._context(now_s)):
            self._publisher.publish(record)
            self._tracker.after_record(record)
        for screened in self._processor.take_passed():
            if self._tracker.stillness.holds or self._captures.wants_motion:
                self._captures.feed(screened, now_s)
                self._scans.jobs.feed(screened)
        self._recorder.feed(block)
        self._turns.note_block(block.sweeps, time.monotonic() - now_s)

    def _most_sweeps(self) -> int:
        return self._turns.affordable(self._processor.sweeps_a_turn())

    def _context(self, now_s: float) -> Context:
        tracker, jobs, settings = self._tracker, self._scans.jobs, self._settings
        if self._scans.busy:
            looks_allowed: int | None = jobs.looks_allowed
        else:
            looks_allowed = None if tracker.sweeps_count else 0
        # A slow radar's sweep that arrives after a change was begun before it.
        is_stale = self._receiver.is_slow and self._parameters_used is not self._settings.parameters
        self._parameters_used = self._settings.parameters
        return Context(
            now_s=now_s,
            pose=tracker.pose,
            odometer_m=tracker.odometer_m,
            looks_allowed=looks_allowed if tracker.stillness.holds and not is_stale else 0,
            scan=jobs.scan_label,
            settings_id=settings.journal_id,
            clock_synced=self._clocks.synced,
            doubts=settings.doubts.union(self._clocks.flags),
        )

    def _upkeep(self, now_s: float) -> None:
        self._receiver.digitizer.maintain(now_s)
        self._access.tend(now_s)
        self._pause.tend(now_s)
        self._notifier.feed_watchdog(now_s)
        if now_s >= self._status_due_s:
            self._status_due_s = max(self._status_due_s + STATUS_INTERVAL_S, now_s)
            self._receiver.update_rate(now_s)
            self._health.update(now_s)
            if not self._changes.busy and self._settings.store.was_amended():
                self._changes.submit(self._settings.review())
            self._turns.update()
            self._clocks.update(self._tracker.devices.clock_offset_s, now_s)
            readings = self._readings(now_s)
            self._health.log_changes(readings)
            self._notifier.send(f"STATUS={headline(readings)}")
            envelope = self._processor.numbering.envelope("status", time.time_ns())
            self._publisher.publish(self._status(envelope, readings, now_s))

    def _status_now(self) -> Result:
        now_s = time.monotonic()
        envelope = self._processor.numbering.upcoming("status", time.time_ns())
        return dict(self._status(envelope, self._readings(now_s), now_s).fields)

    def _readings(self, now_s: float) -> list[Reading]:
        readings = [
            *self._health.readings(now_s),
            self._clocks.reading(now_s),
            self._turns.reading(),
            *self._archiver.readings(),
            *self._tracker.readings(in_job=self._scans.busy or self._settings.paused),
            *self._scans.readings(),
        ]
        if self._reload_refusal:
            advice = f"The new configuration is not in force: {self._reload_refusal}"
            readings.append(Reading("configuration", "old", "", "warning", advice))
        return readings


def run(config_path: Path) -> int:
    keep_freed_memory()
    with ExitStack() as resources:
        Daemon(config_path, resources).run()
    return 0
