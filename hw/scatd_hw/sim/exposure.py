"""An instrument facing a scene: raw sweeps, with their noise and the converter's limits."""

from collections.abc import Iterable

import numpy as np

from scatd_hw.sim.ground import Ground, Speckle, strew
from scatd_hw.sim.instrument import LEVEL_RANGE_M, LIGHT_M_S, Echo, Instrument, amplitude_m
from scatd_protocol.frames import datatype_named

_LOOP_M = 1.2  # its apparent range
_BATCH_SWEEPS = 128  # bounds the memory that a long run of terrain takes


class _Footprint:
    """One ground through one instrument."""

    def __init__(self, instrument: Instrument, ground: Ground, scale: float) -> None:
        beam_deg = instrument.e_plane_deg, instrument.h_plane_deg
        span_m = instrument.span_m - min(0.0, instrument.range_offset_m)
        rings = strew(ground, *beam_deg, instrument.cell_m, span_m)
        self._speckle = Speckle(ground, rings)
        self._paths = np.zeros((len(rings.range_m), len(instrument.frequency_hz)), np.complex64)
        for path, range_m in zip(self._paths, rings.range_m, strict=True):
            path[:] = scale * instrument.flight(range_m)[1]
        sent_hz, _ = instrument.flight(ground.height_m / np.cos(np.radians(ground.incidence_deg)))
        receive, transmit = instrument.distortion(sent_hz)
        units = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])  # vv, vh, hh
        distorted = receive @ units[:, None] @ transmit
        self._distorted = np.moveaxis(distorted, 1, -1).astype(np.complex64, order="C")

    def responses(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """H(f) of the next sweeps, [count, 2, 2, F]."""
        drawn = self._speckle.draw(count, rng).reshape(3 * count, len(self._paths))
        elements = (drawn @ self._paths).reshape(count, 3, 1, 1, self._paths.shape[1])
        total = elements[:, 0] * self._distorted[0]
        for element in (1, 2):
            total += elements[:, element] * self._distorted[element]
        return total


class Exposure:
    """An instrument facing one scene. The scattering is worked out once, so sweeps come cheaply."""

    def __init__(self, instrument: Instrument, echoes: Iterable[Echo | Ground]) -> None:
        self.instrument = instrument
        self._datatype = datatype_named(instrument.datatype)
        component = self._datatype.component
        self._limits = np.iinfo(component) if component.kind == "i" else None
        full_scale = self._limits.max if self._limits else 1.0
        self._scale = full_scale / _level(instrument.full_scale_dbsm)
        self._still = np.zeros((2, 2, len(instrument.frequency_hz)), complex)
        self._swaying: list[tuple[float, np.ndarray]] = []
        self._footprints: list[_Footprint] = []
        for echo in echoes:
            if isinstance(echo, Ground):
                self._footprints.append(_Footprint(instrument, echo, self._scale))
                continue
            response = self._scale * instrument.response([echo])
            if echo.sway_m:
                self._swaying.append((echo.sway_m, response))
            else:
                self._still += response

    def sweeps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if not self._footprints or count <= _BATCH_SWEEPS:
            return self._batch(count, rng)
        sizes = np.diff([*range(0, count, _BATCH_SWEEPS), count])
        return np.concatenate([self._batch(size, rng) for size in sizes])

    def loop(self, count: int, rng: np.random.Generator) -> np.ndarray | None:
        """The calibration loop's raw samples [count, n], if there is one."""
        radar = self.instrument
        if radar.loop_dbsm is None:
            return None
        delay = np.exp(-4j * np.pi * radar.frequency_hz * _LOOP_M / LIGHT_M_S)
        signal = self._scale * _level(radar.loop_dbsm) * radar.drift * delay
        return self._sampled(signal, (count,), rng)

    def _batch(self, count: int, rng: np.random.Generator) -> np.ndarray:
        signal = self._still
        for footprint in self._footprints:
            signal = footprint.responses(count, rng) + signal.astype(np.complex64)
        for sway_m, response in self._swaying:
            late_s = 2 * rng.normal(0, sway_m, (count, 1, 1, 1)) / LIGHT_M_S
            signal = signal + response * np.exp(-2j * np.pi * self.instrument.frequency_hz * late_s)
        return self._sampled(signal, (count, 2, 2), rng)

    def _sampled(
        self, signal: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        if self.instrument.waveform == "fmcw":
            signal = signal.conj()
        elif self.instrument.receiver:
            signal = self.instrument.receiver.record(signal)
        wanted = np.ascontiguousarray(signal)
        if self._datatype.is_complex:
            wanted = wanted.view(signal.real.dtype)
        raw = rng.standard_normal((*shape, wanted.shape[-1]))
        raw *= self._scale * _level(self.instrument.noise_dbsm) / np.sqrt(2)
        raw += wanted.real
        if self._limits:
            raw = np.rint(raw, out=raw).clip(self._limits.min, self._limits.max, out=raw)
        return raw.astype(self._datatype.component)


def _level(rcs_dbsm: float) -> float:
    return amplitude_m(rcs_dbsm) / LEVEL_RANGE_M**2
