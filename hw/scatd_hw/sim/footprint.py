"""One ground through one instrument."""

import numpy as np

from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from scatd_hw.sim.rings import strew
from scatd_hw.sim.speckle import Speckle


class Footprint:
    def __init__(self, instrument: Instrument, ground: Ground, scale: float) -> None:
        span_m = instrument.span_m - min(0.0, instrument.range_offset_m)
        rings = strew(ground, instrument.beam, instrument.cell_m, span_m)
        self._speckle = Speckle(ground, rings.covariance, rings.range_m**-4)
        self._turns = instrument.turns if instrument.switching else np.zeros((1, 1), int)
        self._shares = instrument.beam.shares.astype(np.float32)
        self._paths = np.zeros((len(rings.range_m), len(instrument.frequency_hz)), np.complex64)
        for path, range_m in zip(self._paths, rings.range_m, strict=True):
            path[:] = scale * instrument.flight(range_m)[1]
        height_m, incidence_deg, _ = ground.view
        sent_hz, _ = instrument.flight(height_m / np.cos(np.radians(incidence_deg)))
        receive, transmit = instrument.distortion(sent_hz)
        distorted = receive @ rings.elements[:, None] @ transmit
        self._distorted = np.moveaxis(distorted, 1, -1).astype(np.complex64, order="C")

    def responses(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """H(f) of the next sweeps, [count, 2, 2, F]."""
        turns = self._turns.max() + 1
        drawn = self._speckle.draw(count, turns, rng)
        rings, size, draws = drawn.shape
        nodes = (drawn.reshape(rings, size * draws).T @ self._paths).reshape(
            len(self._shares), len(self._distorted), count, turns, -1
        )
        elements = nodes[0] * self._shares[0]
        for node, share in zip(nodes[1:], self._shares[1:], strict=True):
            elements += node * share
        total = elements[0][:, self._turns] * self._distorted[0]
        for element, distorted in zip(elements[1:], self._distorted[1:], strict=True):
            total += element[:, self._turns] * distorted
        return total
