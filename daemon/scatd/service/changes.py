"""Changes to the store, one at a time and in order. The loop goes on while the disk syncs."""

import logging
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

from scatd.config import ConfigError
from scatd_protocol.errors import Refused

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Job = Generator[None, None, Result]  # the loop resumes it at each turn


def awaited(future: Future[Result]) -> Job[Result]:
    while not future.done():
        yield
    return future.result()


def off_loop(worker: Executor, work: Callable[..., Result], *arguments: Any) -> Job[Result]:
    return (yield from awaited(worker.submit(work, *arguments)))


class Changes:
    """Each is a job that checks what is in force, has `write` store it, and then applies it."""

    def __init__(self) -> None:
        self._disk = ThreadPoolExecutor(1, "store")
        self._jobs: deque[tuple[Job[Any], Future[Any]]] = deque()
        self._writing_since_s: float | None = None

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, job: Job[Result]) -> Future[Result]:
        self._jobs.append((job, outcome := Future[Result]()))
        return outcome

    def write(self, work: Callable[..., Result], *arguments: Any) -> Job[Result]:
        self._writing_since_s = time.monotonic()
        try:
            return (yield from off_loop(self._disk, work, *arguments))
        finally:
            self._writing_since_s = None

    def writing_s(self, now_s: float) -> float:
        """How long the present write has taken."""
        return 0.0 if self._writing_since_s is None else now_s - self._writing_since_s

    def tend(self) -> None:
        while self._jobs:
            job, outcome = self._jobs[0]
            try:
                next(job)
                return
            except StopIteration as end:
                outcome.set_result(end.value)
            except Exception as error:
                if not isinstance(error, Refused | ConfigError):  # nobody may be waiting for it
                    log.exception("a change failed")
                outcome.set_exception(error)
            self._jobs.popleft()

    def finish(self) -> None:
        """Wait for them all, while there is no loop."""
        while self._jobs:
            self.tend()
            self._disk.submit(bool).result()

    def close(self) -> None:
        self.finish()
        self._disk.shutdown()
