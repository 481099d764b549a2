"""A sphere capture, and what its gains would have been with another diameter or range.

A gain is the echo, times r²·exp(2jkr), over the sphere's theory. So a wrong diameter or range is
one factor at each frequency, common to all four channels: the cross-talk does not depend on it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scatd.calibration import observe, targets
from scatd.dsp.band import round_trip
from scatd.dsp.echo import Echo
from scatd.store.entries import CalibrationEntry

_RANGE_FOUND = "The echo was found at"  # a stored calibration says so in words alone


@dataclass(frozen=True)
class Sphere:
    diameter_m: float
    range_m: float
    range_was_found: bool

    @classmethod
    def of(cls, capture: CalibrationEntry) -> Self | None:
        """None unless a sphere capture made this very calibration."""
        if capture.sphere_diameter_m is None or capture.reference_range_m is None:
            return None
        found = any(note.startswith(_RANGE_FOUND) for note in capture.notes)
        return cls(capture.sphere_diameter_m, capture.reference_range_m, found)

    def mended(self, reference: Echo, diameter_m: float | None, range_m: float | None) -> Self:
        """`reference` is its echo over its theory. A range that was found is found again."""
        right = replace(self, diameter_m=diameter_m or self.diameter_m)
        if range_m is None and self.range_was_found and right != self:
            was, due = (
                targets.sphere(reference.frequency_hz, it.diameter_m) for it in (self, right)
            )
            echo = replace(reference, matrix=reference.matrix * was[:, :1, :1])
            range_m = self.range_m + observe.offset_m(echo, due) - observe.offset_m(echo, was)
        return replace(right, range_m=range_m or self.range_m)

    def gain_over(self, typed: "Sphere", frequency_hz: np.ndarray) -> np.ndarray:
        """The gains [F] if it was this sphere, over those that came of taking it for `typed`."""
        return typed._echo(frequency_hz) / self._echo(frequency_hz)

    def _echo(self, frequency_hz: np.ndarray) -> np.ndarray:
        theory = targets.sphere(frequency_hz, self.diameter_m)[:, 0, 0]
        return theory * round_trip(frequency_hz, self.range_m) / self.range_m**2

    def __str__(self) -> str:
        return f"{self.diameter_m:g} m at {self.range_m:.2f} m"
