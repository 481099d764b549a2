"""The one way in which every device is kept connected."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing

from scatd_hw.devices.lines import Lines

log = logging.getLogger(__name__)

RETRY_S = 0.5
_NONSENSE_PAUSE_S = 0.002  # so that a flood of it cannot take the processor from the sweeps


class Link:
    """Calls `exchange` again and again on a thread of its own, and reconnects on any trouble.

    `exchange` should return within a second, with whether the device made sense. It raises OSError
    to start afresh. `greet` is called on each new connection, and `part` on the last one at close.
    `problem` is None while all is well.
    """

    def __init__(
        self,
        name: str,
        connect: Callable[[], Lines],
        exchange: Callable[[Lines], bool],
        *,
        silence_s: float,
        greet: Callable[[Lines], object] = lambda _: None,
        part: Callable[[Lines], object] = lambda _: None,
    ) -> None:
        self.problem: str | None = f"{name} has not answered yet"
        self._name, self._silence_s = name, silence_s
        self._connect, self._exchange, self._greet, self._part = connect, exchange, greet, part
        self._closing, self._connected = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def close(self, wait_s: float = 5.0) -> None:
        """Waits for the device to be let go, but never for a look-up or an attempt to connect."""
        self._closing.set()
        if self._connected:
            self._thread.join(wait_s)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with closing(self._connect()) as lines:
                    self._connected = True
                    if not self._closing.is_set():  # by now the device may be another link's
                        self._converse(lines)
            except OSError as error:
                self.problem = f"{self._name}: {error.strerror or error}"
            except Exception as error:  # a fault in one driver must not end the season
                if self.problem != (problem := f"{self._name}: the driver failed with {error!r}"):
                    log.exception("%s failed", self._name)
                self.problem = problem
            self._connected = False
            self._closing.wait(RETRY_S)

    def _converse(self, lines: Lines) -> None:
        self._greet(lines)
        sensible_s, sensible_bytes = time.monotonic(), 0
        while not self._closing.is_set():
            if self._exchange(lines):
                self.problem = None
                sensible_s, sensible_bytes = time.monotonic(), lines.bytes_read
            elif time.monotonic() - sensible_s > self._silence_s:
                babbling = lines.bytes_read > sensible_bytes
                raise OSError("it sends nonsense; check its speed" if babbling else "it is silent")
            else:
                time.sleep(_NONSENSE_PAUSE_S)
        self._part(lines)
