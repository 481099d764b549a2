"""What all faults share: the samples that they work on, and the names of their parts."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

Port = Literal["v", "h"]
Channel = Literal["vv", "vh", "hv", "hh"]
Path = Literal["receive", "transmit", "both"]
Where = Literal["all", "v", "h", "vv", "vh", "hv", "hh"]  # v and h are the receivers

CHANNELS = ("vv", "vh", "hv", "hh")


@dataclass
class Sweeps:
    """A fault changes `samples` in place."""

    samples: np.ndarray  # complex [sweep, row, n]; the rows are CHANNELS, then perhaps the loop
    full_scale: float  # of I or Q
    noise: float  # the r.m.s. of one complex sample
    rng: np.random.Generator

    def white(self, *shape: int) -> np.ndarray:
        """Complex noise of unit power."""
        return self.rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    def rows(self, where: Where) -> list[int]:
        if where == "all":
            return list(range(self.samples.shape[1]))
        return [row for row, name in enumerate(CHANNELS) if name.startswith(where)]


@dataclass(eq=False)
class Fault:
    """It counts the sweeps since it began, across scenes. So give each radar a new one."""

    analogue: ClassVar[bool] = False  # it acts before the receiver adds its noise
    age: int = field(default=0, init=False, repr=False)

    def __call__(self, sweeps: Sweeps) -> None:
        self.act(sweeps)
        self.age += len(sweeps.samples)

    def act(self, sweeps: Sweeps) -> None:
        """Change the samples, of which the first sweep is number `age`."""

    def ages(self, sweeps: Sweeps) -> np.ndarray:
        return self.age + np.arange(len(sweeps.samples))


def require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
