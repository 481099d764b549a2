"""Decides which job runs, keeps the schedule through power cuts, and answers the scan commands."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from scatd.config import parse
from scatd.processing.processor import Processor
from scatd.service.captures import Captures
from scatd.service.changes import Job, awaited
from scatd.service.commands import Handler, Later, Outcome
from scatd.service.network.control import Request
from scatd.service.receiver import Receiver
from scatd.service.scans.aim import pointing_job
from scatd.service.scans.dryrun import dry_run
from scatd.service.scans.jobs import Jobs
from scatd.service.settings import Settings
from scatd.service.tracker import Tracker
from scatd.store.documents import Damaged
from scatd.store.scans import ScanState, read_scan_state, write_scan_state
from scatd.truck.mount import LEVEL
from scatd.truck.plan import Plan
from scatd_protocol.errors import Refused
from scatd_protocol.readings import Reading
from scatd_protocol.records import Record, Scan

log = logging.getLogger(__name__)

REST_S = 30.0  # after a job is broken off by hand, before the schedule may move the mount again


class Scans:
    def __init__(
        self,
        settings: Settings,
        processor: Processor,
        tracker: Tracker,
        captures: Captures,
        receiver: Receiver,
        publish: Callable[[Record], None],
        clock_synced: Callable[[], bool],
    ) -> None:
        self._settings, self._tracker, self._captures = settings, tracker, captures
        self._processor, self._receiver = processor, receiver
        self._publish, self._clock_synced = publish, clock_synced
        self.jobs = Jobs(settings, processor, tracker, captures, receiver)
        self._job: Job[None] | None = None
        self._doing: str | None = None
        self._checker, self._stops = ThreadPoolExecutor(1, "plan"), 0
        self._troubles: dict[str, str] = {}
        self._previous: dict[str, Any] | None = None
        self._refresh_after_s = self._rest_until_s = 0.0
        try:
            self._state = read_scan_state(settings.store.directory)
        except (Damaged, OSError) as damage:
            self._state = ScanState()
            self._troubles["scan"] = f"The schedule is lost, as {damage}: run the plan again."
        self._plan = parse(Plan, self._state.plan) if self._state.plan else None
        if self._state.scan and self._state.scan["state"] == "running":
            self._end_scan("interrupted", "scatd was killed, or lost power", records=None)

    @property
    def handlers(self) -> dict[str, Handler]:
        return {
            "scan_run": lambda request: self._run(request, request.args),
            "scan_resume": self._resume,
            "scan_status": lambda _: self.status(),
            "scan_abort": self._abort,
            "aim": self._aim,
        }

    @property
    def busy(self) -> bool:
        return self._job is not None

    def require_idle(self) -> None:
        if self._job:
            raise Refused(f"the mount is busy {self._doing}", "Wait, or use `scatd scan abort`.")

    def start(self, doing: str, job: Job[None]) -> None:
        """Run a client's `answered` job, if nothing else is under way."""
        self.require_idle()
        self._captures.require_idle()
        next(job)
        self._begin(doing, job)

    def status(self) -> dict[str, Any]:
        schedule, scan = self._plan and self._plan.schedule, self._state.scan
        next_s = schedule.next_s(time.time()) if schedule else None
        if scan and scan["state"] == "running":
            scan = scan | {"records": self.jobs.records, "positions_done": self.jobs.positions}
        return {
            "doing": self._doing,
            "plan": self._plan and self._plan.name,
            "stopped_plan": (self._state.stopped_plan or {}).get("name"),
            "next_t_ns": next_s and round(next_s * 1e9),
            "scan": scan,
            "previous": self._previous,
            "controller_range_deg": list(self._tracker.devices.mount.travel.reach),
            "advice": list(self._troubles.values()),
        }

    def readings(self) -> Iterator[Reading]:
        if self._plan or self._job or self._troubles:
            advice = " ".join(self._troubles.values())
            yield Reading(
                "scan", self._doing or "waiting", "", "warning" if advice else "ok", advice
            )

    def tend(self, now_s: float) -> None:
        if self._settings.changes.busy:  # a job must not build on what is about to change
            return
        if not self._job and self._plan and self._is_ready(now_s):
            self._start_what_is_due(self._plan, now_s)
        if self._job:
            try:
                next(self._job)
            except StopIteration:
                self._release()
            except Exception as error:  # a fault in one job must not end the season
                log.exception("the job failed")
                self._troubles["scan"] = f"scatd failed: {error!r}. Please report this."
                self.interrupt("scatd failed")

    def interrupt(self, why: str, state: str = "interrupted") -> None:
        """Stop the mount, and end the job. The schedule goes on."""
        self._stops += 1
        if rotator := self._tracker.devices.rotator:
            rotator.stop()
        if self._job:
            self._rest_until_s = time.monotonic() + REST_S
            self._job.close()
            self._captures.abandon(Refused(why))
            self._release()
        if self._state.scan and self._state.scan["state"] == "running":
            self._end_scan(state, why, self.jobs.records)

    def close(self) -> None:
        self.interrupt("scatd was stopped")
        self._checker.shutdown(cancel_futures=True)

    def _resume(self, request: Request) -> Later:
        if self._state.stopped_plan is None:
            raise Refused("no schedule has been stopped", "Run a plan that has a [schedule].")
        return self._run(request, self._state.stopped_plan)

    def _require_free(self) -> None:
        self.require_idle()
        self._captures.require_idle()
        if self._settings.paused:
            raise Refused("scatd is paused for a calibration", "Finish it in the console.")

    def _run(self, request: Request, wanted: dict[str, Any]) -> Later:
        """A large plan takes long to check, so that is done off the loop."""
        self._require_free()
        plan, parameters = parse(Plan, wanted), self._settings.parameters
        tilt, reach = self._tracker.devices.tilt or LEVEL, self._tracker.devices.mount.travel.reach
        given = plan, parameters.config, parameters.beam, tilt, parameters.datatype, reach
        stops = self._stops

        def require_unchanged() -> None:
            if self._stops != stops or self._settings.config is not parameters.config:
                raise Refused("a stop or a reload came while the plan was checked", "Run it again.")
            self._require_free()

        def accept(_: object) -> Later:
            job = self._accept(request, plan, require_unchanged)
            return Later(self._settings.changes.submit(job), lambda _: self.status())

        return Later(self._checker.submit(dry_run, *given), accept)

    def _accept(
        self, request: Request, plan: Plan, require_unchanged: Callable[[], None]
    ) -> Job[None]:
        require_unchanged()
        plan.require_one_slope(self._settings.measurement)
        if plan.schedule and plan.schedule.has_ended(time.time()):
            raise Refused("the schedule has ended already", "Check its end, and the clock.")
        if plan.idle:
            yield from self._settings.set(request.who, {"mode": "idle"})
            try:
                require_unchanged()
            except Refused as refusal:
                raise Refused(
                    f"the mode is idle now, but {refusal.reason}", refusal.remedy
                ) from None
        if plan.schedule is None:
            self._begin("scanning", job := self._round(plan, request.who))
            next(job)
            return
        before, planned = (self._plan, self._state), plan.model_dump(mode="json")
        # In force already, so that a stop finds it; but nothing starts until it is stored.
        self._plan = plan
        self._state = state = replace(self._state, plan=planned, slot=None, stopped_plan=None)
        stops = self._stops
        if trouble := (yield from self._write(state, request.who)):
            if self._state is state:
                self._plan, self._state = before
            raise Refused(trouble, "Free some space or repair the disk, and try again.")
        self._troubles = {}
        self._refresh_after_s = 0.0
        self._rest_until_s = 0.0 if self._stops == stops else time.monotonic() + REST_S
        log.info("plan %r scheduled, by %s", plan.name, request.who)

    def _abort(self, request: Request) -> Outcome:
        """The mount is told at once. Only the answer waits for the disk."""
        self.interrupt(f"stopped by {request.who}", "aborted")
        log.info("mount stopped, by %s", request.who)
        self._troubles = {}
        if not self._plan or request.args.get("keep_schedule") is True:
            return self._stopped(None)
        self._plan = None
        stopped = replace(self._state, plan=None, stopped_plan=self._state.plan)
        return Later(self._keep(stopped, request.who), self._stopped)

    def _stopped(self, trouble: str | None) -> dict[str, Any]:
        if (rotator := self._tracker.devices.rotator) and rotator.problem:
            raise Refused(
                f"the mount could not be told to stop: {rotator.problem}", "Cut its power."
            )
        if trouble:
            raise Refused(f"the mount is stopped, but {trouble}", "A restart resumes the plan.")
        return self.status()

    def _aim(self, request: Request) -> None:
        self.start("pointing", pointing_job(self.jobs, request))

    def _is_ready(self, now_s: float) -> bool:
        """After a power cut the devices come up one by one; a slot waits for them."""
        rotator = self._tracker.devices.rotator
        connected = rotator is not None and not rotator.problem and rotator.angles is not None
        rested = now_s >= self._rest_until_s and not self._settings.paused
        return (
            rested and connected and self._receiver.receiving(now_s) and not self._captures.progress
        )

    def _start_what_is_due(self, plan: Plan, now_s: float) -> None:
        slot = plan.schedule.slot(time.time()) if plan.schedule else None
        if slot is None:
            return
        who = f"plan {plan.name!r}"
        if slot != self._state.slot:
            self._state = replace(self._state, slot=slot)
            self._begin("scanning", self._round(plan, who))
        elif self._refresh_is_due(plan, now_s):
            self._begin("calibrating", self._refresh(plan, who))

    def _refresh_is_due(self, plan: Plan, now_s: float) -> bool:
        refresh, entry = plan.calibration, self._settings.parameters.calibration
        if refresh is None or now_s < self._refresh_after_s:
            return False
        staleness = self._processor.staleness
        if entry is None or (refresh.when_stale and staleness and staleness.is_stale):
            return True
        return abs(self._receiver.time_ns(now_s) - entry.reference_t_ns) >= refresh.every_s * 1e9

    def _round(self, plan: Plan, who: str) -> Job[None]:
        label = {"id": uuid.uuid4().hex[:12], "name": plan.name}
        positions = len(plan.incidences_deg) * len(plan.azimuths_deg)
        size = {"count": len(plan.incidences_deg), "positions": positions}
        scan = label | size | {"state": "running", "started_t_ns": time.time_ns(), "who": who}
        self.jobs.records = self.jobs.positions = 0
        self._previous = self._state.scan
        log.info("scan %s begun, by %s", label["id"], who)
        yield from awaited(self._keep(replace(self._state, scan=scan), who))
        if refreshed := self._refresh_is_due(plan, time.monotonic()):
            yield from self._refresh(plan, who)
        self._doing = "scanning"
        try:
            if refreshed and (rotator := self._tracker.devices.rotator) and rotator.fault:
                raise Refused(f"the mount failed: {rotator.fault}")
            yield from self.jobs.scan(plan, label)
        except Refused as refusal:
            self._end_scan("failed", refusal.reason, self.jobs.records)
        else:
            self._end_scan("complete", None, self.jobs.records)

    def _refresh(self, plan: Plan, who: str) -> Job[None]:
        assert plan.calibration is not None
        self._doing = "calibrating"
        try:
            yield from self.jobs.refresh(plan.calibration, who)
        except Refused as refusal:
            trouble = f"The old calibration is kept, as {refusal.reason}. {refusal.remedy}"
            self._troubles["calibration"] = trouble
        else:
            self._troubles.pop("calibration", None)
        finally:  # also when aborted, or the mount would set off again at once
            self._refresh_after_s = time.monotonic() + plan.calibration.retry_s

    def _begin(self, doing: str, job: Job[None]) -> None:
        self._doing, self._job = doing, job

    def _release(self) -> None:
        self._doing = self._job = None
        self.jobs.reset()
        self._settings.override({})

    def _end_scan(self, state: str, reason: str | None, records: int | None) -> None:
        assert self._state.scan is not None
        scan: dict[str, Any] = self._state.scan | {
            "state": state,
            "reason": reason,
            "records": records,
        }
        numbering = self._processor.numbering
        envelope = numbering.envelope("scan", time.time_ns())
        self._publish(
            Scan(**envelope, **scan, serial=numbering.serial(), clock_synced=self._clock_synced())
        )
        self._keep(replace(self._state, scan=scan), "scatd")
        log.info("scan %s is %s%s", scan["id"], state, f": {reason}" if reason else "")
        self._troubles.pop("scan", None)
        if state in ("failed", "interrupted"):
            self._troubles["scan"] = f"The last scan was broken off: {reason}."

    def _keep(self, state: ScanState, who: str) -> Future[str | None]:
        self._state = state
        return self._settings.changes.submit(self._write(state, who))

    def _write(self, state: ScanState, who: str) -> Job[str | None]:
        """Scans go on if the disk fails. Returns what went wrong."""
        directory = self._settings.store.directory
        try:
            yield from self._settings.changes.write(write_scan_state, directory, state, who)
        except OSError as error:
            log.error("the schedule was not stored: %s", error.strerror)
            return f"the schedule cannot be stored: {error.strerror}"
        return None
