"""The `aim` command: one move, answered when it has ended."""

import logging
import time

from pydantic import Field

from scatd.config import parse
from scatd.config.section import Section
from scatd.service.network.control import Request
from scatd.service.scans.jobs import Job, Jobs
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
    return _answered(jobs.point(direction), request)


def _answered(moving: Job[Direction], request: Request) -> Job[None]:
    outcome: Direction | Refused = Refused("the move was stopped")
    due_s = 0.0
    try:
        while True:
            next(moving)
            if time.monotonic() >= due_s:
                due_s = time.monotonic() + PROGRESS_INTERVAL_S
                request.working(0, 1)
            yield
    except StopIteration as end:
        outcome = end.value
    except Refused as refusal:
        outcome = refusal
    finally:
        if isinstance(outcome, Refused):
            request.refuse(outcome)
        else:
            request.done(outcome._asdict())
