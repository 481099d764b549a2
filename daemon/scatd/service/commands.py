"""What each control command does."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from scatd.captures import known
from scatd.captures.imported import ImportRequest, imported
from scatd.config import ConfigError, parse
from scatd.service.captures import Captures
from scatd.service.changes import Job
from scatd.service.network.control import Request
from scatd.service.settings import Settings
from scatd.store import history
from scatd.store.entries import CalibrationEntry, setup_changes
from scatd.store.notes import NOTES, NoteRequest, read_notes
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)

Result = dict[str, Any]


class Later(NamedTuple):
    """Work that runs off the loop, and what the loop then makes of its value."""

    work: Future[Any]
    then: Callable[[Any], "Outcome"] = dict


Outcome = Result | Future[Result] | Later | None
Handler = Callable[[Request], Outcome]
MAX_PENDING = 64
_NOT_DURING_A_SCAN = (
    "set",
    "capture",
    "clear_background",
    "calibration_use",
    "calibration_solve",
    "calibration_import",
)


class Commands:
    """A handler returns its result, a future of it, or None if it will answer by itself."""

    def __init__(
        self,
        settings: Settings,
        captures: Captures,
        others: dict[str, Handler],
        require_no_scan: Callable[[], None],
    ) -> None:
        self._require_no_scan = require_no_scan
        self._settings, self._captures = settings, captures
        self._reader = ThreadPoolExecutor(1, "reader")  # a season's history takes a while to read
        self._pending: list[tuple[Request, Later]] = []
        self._handlers: dict[str, Handler] = others | {
            "set": self._as_change(self._set),
            "capture": lambda request: captures.start(request, time.monotonic()),
            "cancel": self._cancel,
            "note": self._as_change(self._note),
            "notes": lambda _: self._read(read_notes),
            "clear_background": self._as_change(self._clear_background),
            "calibration_list": self._calibration_list,
            "pattern_list": lambda _: self._read(history.list_patterns),
            "calibration_show": self._calibration_show,
            "calibration_use": self._calibration_use,
            "calibration_solve": self._calibration_solve,
            "calibration_import": self._calibration_import,
        }

    @property
    def busy(self) -> bool:
        return bool(self._pending or self._captures.progress)

    def handle(self, request: Request) -> None:
        def work() -> Outcome:
            self._require_allowed(request)
            return self._handlers.get(request.command, self._unknown)(request)

        self._answer(request, work)

    def tend(self) -> None:
        pending, self._pending = self._pending, []
        for request, later in pending:
            if later.work.done():
                self._answer(request, partial(_finished, later))
            else:
                self._pending.append((request, later))

    def close(self) -> None:
        """A change that has begun is finished, and answered."""
        self.tend()
        while self._settings.changes.busy:
            self._settings.changes.finish()
            self.tend()
        self._reader.shutdown(cancel_futures=True)

    def _answer(self, request: Request, work: Callable[[], Outcome]) -> None:
        try:
            outcome = work()
        except Refused as refusal:
            request.refuse(refusal)
        except ConfigError as error:
            request.refuse(Refused(str(error)))
        except Exception as error:  # a fault in one command must not end the season
            log.exception("%r failed", request.command)
            request.refuse(Refused(f"scatd failed: {error!r}", "Please report this, with the log."))
        else:
            outcome = Later(outcome) if isinstance(outcome, Future) else outcome
            if isinstance(outcome, Later):
                self._pending.append((request, outcome))
            elif outcome is not None:
                request.done(outcome)

    def _read(self, reader: Callable[..., Any], *arguments: object) -> Future[Any]:
        self._require_room()
        return self._reader.submit(reader, self._settings.store.directory, *arguments)

    def _as_change(self, job: Callable[[Request], Job[Result]]) -> Handler:
        return lambda request: self._change(request, job(request))

    def _change(self, request: Request, job: Job[Result]) -> Future[Result]:
        def in_its_turn() -> Job[Result]:
            self._require_allowed(request)  # again, as a scan may have begun while it waited
            return (yield from job)

        self._require_room()
        return self._settings.changes.submit(in_its_turn())

    def _require_allowed(self, request: Request) -> None:
        if request.command in _NOT_DURING_A_SCAN:
            self._require_no_scan()

    def _require_room(self) -> None:
        if len(self._pending) >= MAX_PENDING:
            raise Refused(f"{MAX_PENDING} requests are waiting for the disk", "Try again shortly.")

    def _unknown(self, request: Request) -> Result:
        known = ", ".join(self._handlers)
        raise Refused(f"there is no command {request.command[:40]!r}", f"Choose from {known}.")

    def _set(self, request: Request) -> Job[Result]:
        measurement = self._settings.measurement
        if request.args:
            measurement = yield from self._settings.set(request.who, request.args)
        return {"measurement": measurement.model_dump()}

    def _note(self, request: Request) -> Job[Result]:
        text, settings = parse(NoteRequest, request.args).text, self._settings
        note = {"t_ns": time.time_ns(), "text": text, "labels": settings.measurement.labels}
        return note | {"id": (yield from settings.note(request.who, f"Note: {text}", NOTES, note))}

    def _cancel(self, request: Request) -> Result:
        self._captures.cancel(request.args.get("request_id"))
        return {}

    def _clear_background(self, request: Request) -> Job[Result]:
        self._captures.require_idle()
        yield from self._settings.change(
            request.who, "background cleared", background=None, sky=None
        )
        return {}

    def _calibration_list(self, _: Request) -> Future[Result]:
        return self._read(history.list_calibrations)

    def _calibration_show(self, request: Request) -> Future[Result]:
        stored = self._settings.state.calibration
        wanted = request.args.get("id") or (stored and stored.id)
        return self._read(history.show_calibration, wanted and str(wanted))

    def _calibration_solve(self, request: Request) -> Later:
        wanted, setup = request.args.get("ids") or [], self._settings.parameters.frontend.setup
        if not isinstance(wanted, list) or len(wanted) > known.MAX_TARGETS:
            raise Refused(f"ids must be a list of at most {known.MAX_TARGETS}")

        def solve(directory: Path) -> CalibrationEntry:
            found = history.read_observations(directory, list(map(str, wanted)))
            return known.calibration_from(
                found if wanted else known.latest_set(found, setup), setup
            )

        return self._calibrate(request, solve, partial(self._captures.store, request.who))

    def _calibration_import(self, request: Request) -> Later:
        parameters = self._settings.parameters

        def convert(_: Path) -> CalibrationEntry:
            wanted = parse(ImportRequest, request.args)
            return imported(wanted, parameters.frontend, parameters.stored_calibration)

        return self._calibrate(request, convert, partial(self._captures.store, request.who))

    def _calibration_use(self, request: Request) -> Later:
        def use(entry: CalibrationEntry) -> Job[Result]:
            what = f"calibration {entry.id} put in use"
            yield from self._settings.change(request.who, what, calibration=entry)
            return entry.summary()

        wanted = str(request.args.get("id"))
        return self._calibrate(request, partial(history.read_calibration, wanted=wanted), use)

    def _calibrate(
        self,
        request: Request,
        find: Callable[[Path], CalibrationEntry],
        keep: Callable[[CalibrationEntry], Job[Result]],
    ) -> Later:
        """A calibration is found off the loop, and kept only if nothing has begun meanwhile."""

        def keep_if_free(entry: CalibrationEntry) -> Job[Result]:
            self._captures.require_idle()
            if changes := setup_changes(entry.setup, self._settings.parameters.frontend.setup):
                raise Refused(
                    f"that calibration was made for other radar settings: {changes}",
                    "Restore them first, or choose another calibration.",
                )
            return (yield from keep(entry))

        self._captures.require_idle()
        return Later(self._read(find), lambda entry: self._change(request, keep_if_free(entry)))


def _finished(later: Later) -> Outcome:
    return later.then(later.work.result())
