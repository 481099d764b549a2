"""What every switch's driver must do."""

from abc import ABC, abstractmethod

from scatd_hw.port import Port


class Switch(ABC):
    """A state has a digit for each of its first `relays` relays. Trouble is an OSError."""

    def __init__(self, port: Port, relays: int) -> None:
        self._port, self._relays = port, relays

    @abstractmethod
    def set_up(self) -> str:
        """Returns the name that it gives."""

    @abstractmethod
    def _set_relay(self, relay: int, position: int) -> None: ...

    @abstractmethod
    def read(self) -> str:
        """The state of the coils or lines. No switch here can sense its contacts."""

    def set(self, state: str, present: str | None) -> None:
        """Other relays on the board are left alone."""
        for relay, digit in enumerate(state):
            if present is None or present[relay] != digit:
                self._set_relay(relay, int(digit))
