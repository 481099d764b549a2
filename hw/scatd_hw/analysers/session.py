"""One connection to an analyser and its switch, from setting up to the first trouble."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scatd_hw.analysers.channels import CHANNELS, LOOP, Channel, shortest_order
from scatd_hw.analysers.driver import Stimulus, Traces
from scatd_hw.analysers.models import ANALYSERS
from scatd_hw.port import Port, open_port
from scatd_hw.switches.driver import Switch
from scatd_hw.switches.models import SWITCHES

_SWITCH_TIMEOUT_S = 3.0
_MAX_MAGNITUDE = 1e9  # SCPI writes 9.9e37 for infinity, and 9.91e37 for not a number


class Device(NamedTuple):
    model: str
    address: str


@dataclass(frozen=True)
class Setup:
    analyser: Device
    stimulus: Stimulus
    channels: Mapping[str, Channel]  # those of CHANNELS, and perhaps LOOP
    timeout_s: float
    switch: Device | None = None
    settle_s: float = 0.0
    falling: bool = False  # an analyser sweeps upwards; its samples are then turned round
    # Each sweep goes through the states backwards from the last, which saves one switching.
    back_and_forth: bool = True


class Sweep(NamedTuple):
    t_ns: int  # of its start
    samples: np.ndarray  # complex [2, 2, points]
    loop: np.ndarray | None


class Session:
    """Connects as it is made. An OSError names the device that it comes from."""

    def __init__(self, setup: Setup, cancelled: threading.Event) -> None:
        self._setup, self._cancelled = setup, cancelled
        self._ports: list[Port] = []
        self._switch: Switch | None = None
        self._state: str | None = None
        self._order = shortest_order(channel.state for channel in setup.channels.values())
        vv_turn, hh_turn = (self._order.index(setup.channels[it].state) for it in ("vv", "hh"))
        if vv_turn > hh_turn:
            self._order.reverse()
        with ExitStack() as opened:
            if setup.switch:
                with _blaming(setup.switch):
                    port = self._open(setup.switch, min(setup.timeout_s, _SWITCH_TIMEOUT_S), opened)
                    self._switch = SWITCHES[setup.switch.model](port, len(self._order[0]))
            with _blaming(setup.analyser):
                port = self._open(setup.analyser, setup.timeout_s, opened)
                self._analyser = ANALYSERS[setup.analyser.model].driver(port, setup.stimulus)
            self._opened = opened.pop_all()

    @property
    def bytes_read(self) -> int:
        return sum(port.bytes_read for port in self._ports)

    def set_up(self) -> str:
        """Returns the names that the instruments give."""
        switch = ""
        if self._switch:
            with _blaming(self._setup.switch):
                switch = f", with {self._switch.set_up()}"
        with _blaming(self._setup.analyser):
            return self._analyser.set_up() + switch

    def sweep(self) -> Sweep:
        setup, t_ns = self._setup, time.time_ns()
        traces = {state: self._sweep_in(state) for state in self._order}
        if setup.back_and_forth:
            self._order.reverse()
        samples = {
            name: traces[state][parameter][:: -1 if setup.falling else 1]
            for name, (parameter, state) in setup.channels.items()
        }
        with _blaming(setup.analyser):
            for name, values in samples.items():
                if not (np.abs(values) < _MAX_MAGNITUDE).all() or not values.any():
                    raise OSError(f"its trace for {name} is blank, or holds what is not a number")
        matrix = np.array([samples[name] for name in CHANNELS], np.complex64).reshape(2, 2, -1)
        return Sweep(t_ns, matrix, samples.get(LOOP))

    def close(self) -> None:
        if self._cancelled.is_set():
            with suppress(OSError):
                self._analyser.release()
        self._opened.close()

    def _sweep_in(self, state: str) -> Traces:
        if self._switch and state != self._state:
            with _blaming(self._setup.switch):
                self._switch.set(state, self._state)
            self._state = state
            self._cancelled.wait(self._setup.settle_s)
            self._confirm_state()
        with _blaming(self._setup.analyser):
            traces = self._analyser.sweep()
        # A board that browns out drops its relays, and says nothing.
        self._confirm_state()
        return traces

    def _confirm_state(self) -> None:
        with _blaming(self._setup.switch):
            if self._switch and (state := self._switch.read()) != self._state:
                raise OSError(f"it is at {state} in place of {self._state}; check its supply")

    def _open(self, device: Device, timeout_s: float, opened: ExitStack) -> Port:
        self._ports.append(port := open_port(device.address, timeout_s, self._cancelled))
        opened.callback(port.close)
        return port


@contextmanager
def _blaming(device: Device | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        assert device
        raise OSError(f"{device.model} at {device.address}: {error.strerror or error}") from error
