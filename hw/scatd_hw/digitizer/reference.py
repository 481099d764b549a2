"""Division by a reference channel, for radios whose phase is new at each retune or sweep.

An echo and its reference share the oscillators' phase and the transmitter's level, so their ratio,
sample by sample, is free of both. A network analyser does the same.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import ProtocolError

# The mean step of power from sample to sample, over the mean power. It is 1 for noise alone, and
# this for a steady reference 17 dB over its noise.
MAX_ROUGHNESS = 0.32
MAX_DIP_DB = 30.0


@dataclass(frozen=True)
class Reference:
    """A block's `loop` as its reference. `skip` counts unused samples at a sweep's two ends."""

    skip: tuple[int, int] = (0, 0)

    def require_usable(self, loop: NDArray[Any] | None) -> None:
        """Raises ProtocolError: a ratio to noise would be noise that passes for an echo."""
        self._usable(loop)

    def divide(self, block: Block) -> Block:
        """The ratios, as complex64 components with no loop."""
        reference = self._usable(block.loop)
        echoes = _complex(block.samples)
        ratios = np.zeros_like(echoes)
        ratios[self._kept] = echoes[self._kept] * (1 / reference)
        return replace(
            block, chunks=[ratios.view(np.float32)], loop=None, extremes=None, total=None
        )

    @property
    def _kept(self) -> tuple[Any, slice]:
        return ..., slice(self.skip[0], -self.skip[1] or None)

    def _usable(self, loop: NDArray[Any] | None) -> NDArray[np.complex64]:
        if loop is None:
            raise ProtocolError(
                "digitizer.divide_by_reference is on, but the sweeps come with no reference; "
                "send it as each frame's fourth part"
            )
        reference = _complex(loop if loop.ndim == 4 else loop[:, None, None])[self._kept]
        power = reference.real**2 + reference.imag**2
        mean = power.mean(axis=-1)
        if (np.abs(np.diff(power)).mean(axis=-1) >= MAX_ROUGHNESS * mean).any():
            raise ProtocolError(
                "the reference channel is silent or noisy; check its cable, "
                "and bring it 30 dB or more over the noise"
            )
        if (dips := power <= 10 ** (-MAX_DIP_DB / 10) * mean[..., None]).any():
            sample = self.skip[0] + np.argwhere(dips)[0, -1]
            raise ProtocolError(
                f"the reference channel falls by over {MAX_DIP_DB:g} dB at sample {sample}; "
                "give the radio longer to settle there, or leave it out with radar.skip_samples"
            )
        return reference


def _complex(components: NDArray[Any]) -> NDArray[np.complex64]:
    return np.ascontiguousarray(components, np.float32).view(np.complex64)
