"""Sweeps without end, through time-outs, unplugging and power cycles."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scatd_hw.analysers.driver import NotAsAsked
from scatd_hw.analysers.session import Session, Setup, Sweep
from scatd_hw.devices.link import Link

_NAME = "no sweeps"


class Acquirer:
    """Hands each whole sweep to `deliver`, from a thread of its own, until closed.

    Its number starts again from 0 whenever the instruments are set up, so that no mean joins
    sweeps from either side of a power cycle. `refusal` is set if the settings have never held.
    """

    def __init__(self, setup: Setup, deliver: Callable[[int, Sweep], object]) -> None:
        self.instrument: str | None = None
        self.refusal: NotAsAsked | None = None
        self._setup, self._deliver = setup, deliver
        self._seq, self._has_swept = 0, False
        self._closing = threading.Event()
        # Link needs only `close` and `bytes_read` of a connection.
        steps: Any = self._connect, self._sweep, self._set_up
        self._link = Link(_NAME, steps[0], steps[1], silence_s=setup.timeout_s, greet=steps[2])

    @property
    def problem(self) -> str | None:
        """None while it sweeps, and until the first try has failed."""
        problem = self._link.problem or ""
        return problem.partition(f"{_NAME}: ")[2] or None

    def close(self) -> None:
        self._closing.set()
        self._link.close()

    def _connect(self) -> Session:
        if self.refusal:
            raise OSError(self.refusal.reason)
        return Session(self._setup, self._closing)

    def _set_up(self, session: Session) -> None:
        with self._judging():
            self.instrument, self._seq = session.set_up(), 0

    def _sweep(self, session: Session) -> bool:
        with self._judging():
            sweep = session.sweep()
        self._has_swept = True
        self._deliver(self._seq, sweep)
        self._seq += 1
        return True

    @contextmanager
    def _judging(self) -> Iterator[None]:
        """Settings that held before were disturbed, and are worth making again."""
        try:
            yield
        except NotAsAsked as refusal:
            if not self._has_swept:
                self.refusal = refusal
            raise OSError(refusal.reason) from refusal
