"""The commands that scan the antenna's pattern, and choose among the stored ones."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from scatd.captures.beam import BeamCapture, BeamRequest
from scatd.config import ConfigError, parse
from scatd.processing.loading import with_pattern
from scatd.service.changes import Job, awaited, off_loop
from scatd.service.commands import Handler, Result
from scatd.service.network.control import Request
from scatd.service.scans.aim import answered
from scatd.service.scans.beam import DirectionRequest, HandScan, MountScan
from scatd.service.scans.scheduler import Scans
from scatd.service.settings import Settings
from scatd.service.tracker import Tracker
from scatd.store import history
from scatd.store.patterns import PatternEntry, Sightings
from scatd.truck.pointing import Direction
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)

_IF_STOPPED = "What was being stored is kept: `scatd pattern list` shows the pattern in use."


class Patterns:
    """Each change is a job, so that nothing else changes while its work is off the loop."""

    def __init__(self, settings: Settings, tracker: Tracker, scans: Scans) -> None:
        self._settings, self._tracker, self._scans = settings, tracker, scans
        self._directory = settings.store.directory
        self._sightings = Sightings(self._directory)
        self._worker = ThreadPoolExecutor(1, "pattern")

    @property
    def handlers(self) -> dict[str, Handler]:
        return {
            "pattern_scan": self._scan,
            "pattern_add": self._add,
            "pattern_finish": self._as_job(self._finish),
            "pattern_discard": self._as_job(self._discard),
            "pattern_use": self._as_job(self._use),
            "pattern_drop": self._as_job(self._drop),
        }

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _scan(self, request: Request) -> None:
        self._scans.require_idle()
        capture, devices = self._capture(parse(BeamRequest, request.args)), self._tracker.devices
        if (rotator := devices.rotator) is None:
            raise Refused(
                "there is no motorized mount to scan the beam",
                "Turn the antenna by hand, and give each --azimuth-deg and --incidence-deg.",
            )
        if (angles := rotator.angles) is None or rotator.moving:
            raise Refused("the mount is not at rest on the sphere", "Aim it with `scatd aim`.")
        if (beam := capture.parameters.beam) is None:
            raise Refused("a scan starts from a rough beamwidth", "Give it under [antenna].")
        sphere = devices.mount.direction(angles)
        scan = MountScan(capture, self._scans.jobs, devices.mount, sphere, self._worker)

        def job() -> Job[Result]:
            log.info("scanning the beam, by %s", request.who)
            return (yield from self._adopt(request.who, (yield from scan.run(beam.width_deg))))

        progress = answered(
            job(), request, "the scan", lambda: (scan.done, scan.total), _IF_STOPPED
        )
        self._scans.start("mapping", progress)

    def _add(self, request: Request) -> None:
        wanted = parse(DirectionRequest, request.args)
        capture, aim = self._capture(wanted), Direction(wanted.azimuth_deg, wanted.incidence_deg)

        def job(_: Request) -> Job[Result]:
            collector = yield from self._scans.jobs.collect_afresh(wanted.sweeps)
            add = HandScan(self._sightings).add
            return (yield from off_loop(self._worker, add, capture, collector, aim))

        self._as_job(job)(request)

    def _finish(self, request: Request) -> Job[Result]:
        entry = yield from off_loop(self._worker, HandScan(self._sightings).pattern, self._capture)
        result = yield from self._adopt(request.who, entry)
        yield from off_loop(self._worker, self._sightings.close, "finished")
        return result

    def _discard(self, _: Request) -> Job[Result]:
        yield from off_loop(self._worker, self._sightings.close, "discarded")
        return {"summary": "The next direction begins a new scan.", "notes": []}

    def _use(self, request: Request) -> Job[Result]:
        wanted = str(request.args.get("id"))
        entry = yield from off_loop(self._worker, history.read_pattern, self._directory, wanted)
        if misfit := entry.misfit(self._settings.config):
            raise Refused(f"pattern {entry.id} cannot be used, as {misfit}", "Choose another.")
        yield from self._put_in_force(request.who, f"pattern {entry.id} put in use", entry)
        return _announcement(entry, "is in use")

    def _drop(self, request: Request) -> Job[Result]:
        yield from self._put_in_force(request.who, "pattern dropped", None)
        now = "[antenna] gives the beam" if self._settings.parameters.beam else "no beam is known"
        return {"summary": f"No scanned pattern is in use: {now}.", "notes": []}

    def _adopt(self, who: str, entry: PatternEntry) -> Job[Result]:
        entry = yield from off_loop(self._worker, entry.stored_in, self._directory)
        yield from self._put_in_force(who, f"pattern {entry.id} scanned", entry)
        return _announcement(entry, "stored")

    def _put_in_force(self, who: str, what: str, entry: PatternEntry | None) -> Job[None]:
        try:
            ready = yield from off_loop(
                self._worker, with_pattern, self._settings.parameters, entry
            )
        except ConfigError as error:
            raise Refused(str(error)) from None
        changes = self._settings.changes
        yield from awaited(changes.submit(self._settings.change_pattern(who, what, ready)))

    def _capture(self, request: BeamRequest) -> BeamCapture:
        capture = BeamCapture(request, self._settings.parameters)
        capture.require_possible()
        return capture

    def _as_job(self, job: Callable[[Request], Job[Result]]) -> Handler:
        return lambda request: self._scans.start(
            "mapping", answered(job(request), request, "it", if_stopped=_IF_STOPPED)
        )


def _announcement(entry: PatternEntry, verb: str) -> Result:
    summary = entry.summary()
    up_deg, right_deg = summary["width_deg"]
    return {
        "summary": f"Pattern {entry.id} {verb}: {up_deg:.1f}° high and {right_deg:.1f}° wide, "
        f"from {summary['directions']} directions.",
        "notes": entry.notes,
        "pattern": summary,
    }
