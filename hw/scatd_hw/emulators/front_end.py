"""An emulated analyser and switch, cabled to the simulated radar's antenna."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from scatd_hw.analysers.channels import CHANNELS, LOOP, Channel
from scatd_hw.analysers.session import Device
from scatd_hw.emulators.instrument import AnalyserEmulator, Measure
from scatd_hw.emulators.librevna import LibreVnaEmulator
from scatd_hw.emulators.nanovna import NanoVnaHEmulator, NanoVnaV2Emulator
from scatd_hw.emulators.scpi import ScpiEmulator
from scatd_hw.emulators.scpi_families import FAMILIES
from scatd_hw.emulators.switches import MiniCircuitsEmulator, NumatoEmulator, SwitchEmulator
from scatd_hw.sim.instrument import Echo, Instrument

ANALYSERS: dict[str, Callable[[str, Measure, float], AnalyserEmulator]] = {
    **{name: partial(ScpiEmulator, family) for name, family in FAMILIES.items()},
    "librevna": LibreVnaEmulator,
    "nanovna-h": NanoVnaHEmulator,
    "nanovna-v2": NanoVnaV2Emulator,
    "litevna": NanoVnaV2Emulator,
}
SWITCHES: dict[str, type[SwitchEmulator]] = {
    "numato": NumatoEmulator,
    "mini-circuits": MiniCircuitsEmulator,
}

_GAIN = 0.1  # from the simulated radar's response to an S-parameter
_LOOP_GAIN, _LOOP_DELAY_S = 0.01, 8e-9


class FrontEnd:
    """Measures at whatever frequencies the analyser is really at. An open path gives only noise."""

    analyser: AnalyserEmulator

    def __init__(
        self, radar: Instrument, channels: Mapping[str, Channel], noise_db: float = -110.0
    ) -> None:
        self.switch: SwitchEmulator | None = None
        self._radar, self._channels, self._noise = radar, channels, 10 ** (noise_db / 20)
        self._rng = np.random.default_rng(0)
        self.show([])

    def show(self, echoes: Iterable[Echo], radar: Instrument | None = None) -> None:
        self._radar = radar or self._radar
        self.responses = lru_cache(1)(partial(_responses, self._radar, list(echoes)))

    @contextmanager
    def serving(
        self, analyser: Device, switch: Device | None = None, pace: float = 1.0
    ) -> Iterator["FrontEnd"]:
        with ExitStack() as emulators:
            if switch:
                self.switch = emulators.enter_context(SWITCHES[switch.model](switch.address))
            emulator = ANALYSERS[analyser.model](analyser.address, self._measure, pace)
            self.analyser = emulators.enter_context(emulator)
            yield self

    def _measure(self, parameter: str, frequency_hz: np.ndarray) -> np.ndarray:
        contacts = self.switch.contacts() if self.switch else ""
        trace = self._noise * self._rng.normal(0, 0.5**0.5, 2 * len(frequency_hz)).view(complex)
        for name, (wired, state) in self._channels.items():
            if wired == parameter and contacts is not None and contacts.startswith(state):
                trace += self.responses(frequency_hz[0], frequency_hz[-1], len(trace))[name]
        return trace


def _responses(
    radar: Instrument, echoes: list[Echo], start_hz: float, stop_hz: float, points: int
) -> dict[str, np.ndarray]:
    radar = replace(radar, start_hz=start_hz, stop_hz=stop_hz, samples=points)
    loop = radar.drift * _LOOP_GAIN * np.exp(-2j * np.pi * radar.frequency_hz * _LOOP_DELAY_S)
    matrix = _GAIN * radar.response(echoes).reshape(4, points)
    return {**dict(zip(CHANNELS, matrix, strict=True)), LOOP: loop}
