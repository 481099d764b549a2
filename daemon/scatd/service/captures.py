"""Runs one capture at a time: collect, judge off the loop, store, answer."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from scatd.captures.calibrator import Calibrator
from scatd.captures.clutter import ClutterCollector, clutter_parameters
from scatd.captures.collector import Collector, default_sweeps, whole_parts
from scatd.captures.known import Finding
from scatd.captures.requests import CaptureRequest, ClutterRequest, TargetRequest, parse_request
from scatd.service.changes import Job
from scatd.service.receiver import MAX_BACKLOG_S, Receiver
from scatd.service.settings import Settings
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)

PROGRESS_INTERVAL_S = 0.2
FIGURES = ("passed", "magnitude_db", "phase_deg", "isolation_db", "range_offset_m")

Verdict = BackgroundEntry | CalibrationEntry | Finding


class Asker(Protocol):
    """A client's request, or scatd's own."""

    @property
    def id(self) -> str | None: ...

    @property
    def who(self) -> str: ...

    @property
    def args(self) -> dict[str, Any]: ...

    def working(self, done: int, total: int) -> None: ...

    def done(self, result: dict[str, Any]) -> None: ...

    def refuse(self, refusal: Refused) -> None: ...


@dataclass
class _Capture:
    asker: Asker
    request: CaptureRequest | ClutterRequest
    sweeps: int
    started_s: float
    reported_s: float = 0.0
    fresh: bool = False  # the sweeps queued before the command are gone
    let_pass: bool = False  # a slow radar's sweep, which began before the command
    collector: Collector | ClutterCollector | None = None
    verdict: Future[Verdict] | None = None
    stored: Future[dict[str, Any]] | None = None  # once this has begun, it cannot be abandoned


class Captures:
    def __init__(self, settings: Settings, receiver: Receiver) -> None:
        self._settings, self._receiver = settings, receiver
        self._worker = ThreadPoolExecutor(1, "judge")
        self._current: _Capture | None = None

    @property
    def progress(self) -> dict[str, Any] | None:
        if (capture := self._current) is None:
            return None
        collector = capture.collector
        done, total = (collector.done, collector.total) if collector else (0, capture.sweeps)
        return {"target": capture.request.target, "done": done, "total": total}

    @property
    def wants_motion(self) -> bool:
        """A clutter capture needs the beam to move; the others, to be still."""
        return self._current is not None and isinstance(self._current.request, ClutterRequest)

    def require_idle(self) -> None:
        if self._current:
            raise Refused(
                f"a {self._current.request.target} capture by {self._current.asker.who} is running",
                "Wait for it to end.",
            )

    def start(self, asker: Asker, now_s: float) -> None:
        self.require_idle()
        request, parameters = parse_request(asker.args), self._settings.parameters
        if isinstance(request, ClutterRequest):
            clutter_parameters(parameters, request.looks)
            self._current = _Capture(
                asker, request, request.looks * parameters.measurement.sweeps, now_s
            )
            return
        if isinstance(request, TargetRequest):
            self._calibrator(request).require_possible()
        sweeps = request.sweeps or parameters.config.calibration.sweeps
        sweeps = sweeps or default_sweeps(parameters.measurement.sweeps, self._receiver.rate_hz)
        self._current = _Capture(asker, request, whole_parts(sweeps), now_s)

    def cancel(self, request_id: object) -> None:
        if request_id and self._current and self._current.asker.id == request_id:
            self.abandon(Refused("the capture was cancelled"))

    def abandon(self, refusal: Refused) -> None:
        if (capture := self._current) and not capture.stored:
            log.warning("%s capture refused: %s", capture.request.target, refusal.reason)
            capture.asker.refuse(refusal)
            self._current = None

    def input_ran_dry(self) -> None:
        if self._current:
            self._current.fresh = True

    def feed(self, block: Block, now_s: float) -> None:
        capture = self._current
        if capture is None or capture.verdict:
            return
        if self._settings.changes.busy and not capture.collector:  # it would build on the old
            return
        if not capture.fresh and now_s - capture.started_s < MAX_BACKLOG_S:
            return
        if self._receiver.is_slow and not capture.collector and not capture.let_pass:
            capture.let_pass = True
            return
        try:
            collector = capture.collector = capture.collector or self._collector(capture)
            collector.feed(block)
            if collector.done == collector.total:
                capture.verdict = self._judge(capture.request, collector)
        except Refused as refusal:
            self.abandon(refusal)

    def tend(self, now_s: float) -> None:
        if (capture := self._current) is None:
            return
        if capture.verdict and capture.verdict.done() and not capture.stored:
            job = self._store_verdict(capture.asker.who, capture.verdict)
            capture.stored = self._settings.changes.submit(job)
        if capture.stored and capture.stored.done():
            self._finish(capture, capture.stored)
            return
        if now_s - capture.reported_s >= PROGRESS_INTERVAL_S and (progress := self.progress):
            capture.reported_s = now_s
            capture.asker.working(progress["done"], progress["total"])
        try:
            if not capture.verdict:
                self._receiver.require_sweeps(capture.started_s, now_s)
        except Refused as refusal:
            self.abandon(refusal)

    def close(self) -> None:
        """After the changes are finished."""
        if (capture := self._current) and capture.stored:
            self._finish(capture, capture.stored)
        self.abandon(Refused("scatd is stopping", "Capture again once it is back."))
        self._worker.shutdown(cancel_futures=True)

    def _calibrator(self, request: TargetRequest) -> Calibrator:
        return Calibrator(request, self._settings.parameters)

    def _collector(self, capture: _Capture) -> Collector | ClutterCollector:
        if isinstance(capture.request, ClutterRequest):
            return ClutterCollector(self._settings.parameters, capture.request.looks)
        return Collector(self._settings.parameters.frontend, capture.sweeps)

    def _judge(
        self, request: CaptureRequest | ClutterRequest, collector: Collector | ClutterCollector
    ) -> Future[Verdict]:
        if isinstance(collector, ClutterCollector):
            return self._worker.submit(collector.calibration)
        self._worker.submit(
            self._settings.store.keep_raw, collector.raw() | {"order": request.model_dump()}
        )
        if not isinstance(request, TargetRequest):
            return self._worker.submit(collector.background, getattr(request, "sky", False))
        calibrator = self._calibrator(request)
        calibrator.require_possible()  # again, now that the stream's datatype is known
        return self._worker.submit(calibrator, collector)

    def _finish(self, capture: _Capture, stored: Future[dict[str, Any]]) -> None:
        capture.stored = None
        try:
            capture.asker.done(stored.result())
            self._current = None
        except Refused as refusal:
            self.abandon(refusal)
        except Exception as error:  # a fault in one capture must not end the season
            log.exception("the capture could not be judged")
            self.abandon(Refused(f"scatd failed: {error!r}", "Please report this, with the log."))

    def _store_verdict(self, who: str, verdict: Future[Verdict]) -> Job[dict[str, Any]]:
        return (yield from self.store(who, verdict.result()))

    def store(self, who: str, entry: Verdict) -> Job[dict[str, Any]]:
        """Make a verdict durable, and return the command's result."""
        if isinstance(entry, Finding):
            name = yield from self._settings.note(who, entry.summary, entry.folder, entry.document)
            figures = {key: entry.document[key] for key in FIGURES if key in entry.document}
            notes = {"summary": entry.summary, "notes": entry.notes, "calibration": None}
            return {"id": name} | notes | figures
        if isinstance(entry, BackgroundEntry):
            sky = None if entry.is_sky else self._settings.parameters.sky
            yield from self._settings.change(who, "background captured", background=entry, sky=sky)
            summary = f"Background stored, from {entry.sweeps} sweeps."
            return {"summary": summary, "notes": [_use_of(entry, sky)], "calibration": None}
        yield from self._settings.change(who, entry.origin, calibration=entry)
        stored = self._settings.state.calibration
        assert stored is not None
        return stored.announcement()


def _use_of(background: BackgroundEntry, sky: BackgroundEntry | None) -> str:
    if background.is_sky:
        return "It is taken as the sky, and serves terrain too."
    terrain = f"keeps the sky {sky.id}" if sky else "needs `scatd capture background --sky`"
    return f"It holds a site's echoes, and serves captures and point looks. Terrain {terrain}."
