"""What all faults share: the samples that they work on, and the names of their parts."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

Port = Literal["v", "h"]
Channel = Literal["vv", "vh", "hv", "hh"]
Path = Literal["receive", "transmit", "both"]
Where = Literal["all", "v", "h", "vv", "vh", "hv", "hh"]  # v and h are the receivers

CHANNELS = ("vv", "vh", "hv", "hh")

_LIMITS = {  # of any fault's setting of this name
    "share": (0, 1),
    "width": (0, 1),
    "position": (0, 1),
    "level_db": (-40, 200),
    "loss_db": (0, 200),
    "flicker_db": (0, 20),
    "gain_db": (-60, 60),
    "bits": (2, 16),
    "samples": (0, 16384),
    "sweeps": (1, 10**12),
    "offset_s": (-1.5e9, 1.5e9),
}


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

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= (value := getattr(self, name, low)) <= high:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")

    def __call__(self, sweeps: Sweeps) -> None:
        self.act(sweeps)
        self.age += len(sweeps.samples)

    def act(self, sweeps: Sweeps) -> None:
        """Change the samples, of which the first sweep is number `age`."""

    def ages(self, sweeps: Sweeps) -> np.ndarray:
        return self.age + np.arange(len(sweeps.samples))
