"""An instrument facing a scene: raw sweeps, with their noise and the converter's limits."""

from collections.abc import Iterable

import numpy as np

from scatd_hw.sim.converter import Converter, level
from scatd_hw.sim.footprint import Footprint
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import LIGHT_M_S, Echo, Instrument
from scatd_hw.sim.speckle import correlate_turns

_LOOP_M = 1.2  # its apparent range
_BATCH_SWEEPS = 128  # bounds the memory that a long run of terrain takes


class Exposure:
    """An instrument facing one scene. The scattering is worked out once, so sweeps come cheaply."""

    def __init__(self, instrument: Instrument, echoes: Iterable[Echo | Ground]) -> None:
        self.instrument = instrument
        self._converter = Converter(instrument)
        scale = self._converter.scale
        self._still = np.zeros((2, 2, len(instrument.frequency_hz)), complex)
        self._swaying: list[tuple[Echo, np.ndarray]] = []
        self._footprints: list[Footprint] = []
        for echo in echoes:
            if isinstance(echo, Ground):
                self._footprints.append(Footprint(instrument, echo, scale))
                continue
            response = scale * instrument.response([echo])
            if echo.sway_m:
                self._swaying.append((echo, response))
            else:
                self._still += response
        self._loop: np.ndarray | None = None
        self._faulty_loop: np.ndarray | None = None
        if instrument.loop_dbsm is not None:
            delay_s = 2 * _LOOP_M / LIGHT_M_S
            path = np.exp(-2j * np.pi * instrument.frequency_hz * delay_s)
            gain = instrument.drift * instrument.filter_gain(delay_s)
            self._loop = scale * level(instrument.loop_dbsm) * gain * path

    def sweeps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Raw samples [count, 2, 2, n], with I and Q interleaved if they are complex."""
        sizes = [count]
        if self._footprints and count > _BATCH_SWEEPS:
            sizes = np.diff([*range(0, count, _BATCH_SWEEPS), count]).tolist()
        batch = self._faulty_batch if self.instrument.faults else self._sound_batch
        raw = np.concatenate([batch(size, rng) for size in sizes], dtype=self._converter.component)
        if self.instrument.faults and self._loop is not None:
            raw, self._faulty_loop = raw[:, :4].copy(), raw[:, 4].copy()
        return raw.reshape(count, 2, 2, raw.shape[-1])

    def loop(self, count: int, rng: np.random.Generator) -> np.ndarray | None:
        """The calibration loop's raw samples [count, n] for the last sweeps, if there is one."""
        if self._loop is None or self.instrument.faults:
            return self._faulty_loop
        return self._converter.sample(self._loop, (count,), rng)

    def _sound_batch(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._converter.sample(self._responses(count, rng), (count, 2, 2), rng)

    def _faulty_batch(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The loop is a fifth channel here, since it shares the digitizer's faults."""
        rows = np.empty((count, 4 if self._loop is None else 5, self._still.shape[-1]), complex)
        rows[:, :4] = self._responses(count, rng).reshape(-1, 4, rows.shape[-1])
        if self._loop is not None:
            rows[:, 4] = self._loop
        return self._converter.sample_with_faults(rows, rng)

    def _responses(self, count: int, rng: np.random.Generator) -> np.ndarray:
        radar, signal = self.instrument, self._still
        for footprint in self._footprints:
            signal = footprint.responses(count, rng) + signal.astype(np.complex64)
        for echo, response in self._swaying:
            white = rng.standard_normal((count, radar.turns.max() + 1))
            moved_m = echo.sway_m * correlate_turns(white, echo.switch_correlation)
            late_s = 2 * moved_m[..., None] / LIGHT_M_S
            delay = np.exp(-2j * np.pi * radar.frequency_hz * late_s)
            signal = signal + response * delay[:, radar.turns]
        return signal
