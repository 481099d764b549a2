"""The `aim` command: one move, answered when it has ended."""

import logging
import time
from collections.abc import Callable
from typing import Any

from pydantic import Field

from scatd.config import parse
from scatd.config.section import Section
from scatd.service.changes import Job
from scatd.service.network.control import Request
from scatd.service.scans.jobs import Jobs
from scatd.truck.pointing import Direction
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)

PROGRESS_INTERVAL_S = 0.5


class _Aim(Section):
    incidence_deg: float = Field(ge=0, le=180)
    azimuth_deg: float = Field(default=0.0, ge=-360, le=360)


def pointing_job(jobs: Jobs, request: Request) -> Job[None]:
    direction = Direction(**parse(_Aim, request.args).model_dump())
    log.info("pointing to azimuth %g°, incidence %g°, by %s", *direction, request.who)

    def move() -> Job[dict[str, Any]]:
        return (yield from jobs.point(direction))._asdict()

    return answered(move(), request, "the move")


def answered(
    job: Job[dict[str, Any]],
    request: Request,
    name: str,
    progress: Callable[[], tuple[int, int]] = lambda: (0, 1),
    if_stopped: str = "",
) -> Job[None]:
    """Runs a job for a client, which hears of its progress and of how it ended."""
    outcome: dict[str, Any] | Refused = Refused(f"{name} was stopped", if_stopped)
    due_s = 0.0
    try:
        yield  # from here on, closing it answers too
        while True:
            next(job)
            if time.monotonic() >= due_s:
                due_s = time.monotonic() + PROGRESS_INTERVAL_S
                request.working(*progress())
            yield
    except StopIteration as end:
        outcome = end.value
    except Refused as refusal:
        outcome = refusal
    finally:
        job.close()
        if isinstance(outcome, Refused):
            log.warning("%s refused: %s", request.command, outcome.reason)
            request.refuse(outcome)
        else:
            request.done(outcome)
