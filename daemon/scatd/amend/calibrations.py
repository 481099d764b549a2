"""The stored calibrations, and the sphere captures behind them."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from scatd.amend.sphere import Sphere
from scatd.calibration.refresh import MAX_GAIN_CHANGE_DB, gain_change_db
from scatd.dsp.profile import decibels, squared
from scatd.store import history
from scatd.store.archive.spheres import SphereSize
from scatd.store.doubts import own_doubts
from scatd.store.entries import CalibrationEntry, setup_changes
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag


class Calibrations:
    """Raises Refused for one that is missing or damaged. Of thousands, a few are held."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self.entry = lru_cache(16)(self._entry)

    def capture(self, name: str) -> CalibrationEntry:
        return history.capture_behind(name, self.entry)

    def sphere_factor(self, name: str, size: SphereSize, frequency_hz: np.ndarray) -> np.ndarray:
        """What it does to a calibration's gains [F]. One that no sphere gave is left alone."""
        typed, right = self.spheres(name, size) if any(size) else (None, None)
        if typed is None or right is None or typed == right:
            return np.ones(frequency_hz.size, complex)
        return right.gain_over(typed, frequency_hz)

    def spheres(self, name: str, size: SphereSize) -> tuple[Sphere | None, Sphere | None]:
        """As it was taken to be, and as it was."""
        capture = self.capture(name)
        typed = Sphere.of(capture)
        return typed, typed and typed.mended(capture.calibration.reference, *size)

    def is_drift(self, first: tuple[str, SphereSize], second: tuple[str, SphereSize]) -> bool:
        """Whether two captures differ by no more than drift, and not by a change of the radar."""
        before, after = self.entry(first[0]), self.entry(second[0])
        if setup_changes(before.setup, after.setup) or before.calibration.is_imported:
            return False
        change_db = gain_change_db(after.calibration.reference, before.calibration).mean()
        change_db += self.sphere_level_db(*second) - self.sphere_level_db(*first)
        return bool(abs(change_db) <= MAX_GAIN_CHANGE_DB)

    def sphere_level_db(self, name: str, size: SphereSize) -> float:
        frequency_hz = self.entry(name).calibration.distortion.frequency_hz
        return float(decibels(squared(self.sphere_factor(name, size, frequency_hz)).mean()))

    def doubts(self, name: str) -> set[Flag]:
        """But for the one that readers work out from the amendments themselves."""
        return set(own_doubts(self._directory, self.entry(name)))

    def levels(self) -> dict[int, tuple[str, str]]:
        """By the time of each capture that set the level: its step, and its last calibration.

        They are in the order of capturing, whatever the clock said.
        """
        found: dict[int, tuple[str, str]] = {}
        for summary in history.list_calibrations(self._directory)["calibrations"]:
            t_ns = summary["reference_t_ns"]
            found[t_ns] = found[t_ns][0] if t_ns in found else summary["step"], summary["id"]
        return found

    def _entry(self, name: str) -> CalibrationEntry:
        try:
            return history.read_calibration(self._directory, name)
        except Refused as refusal:
            remedy = (
                f"Amending needs {self._directory / history.CALIBRATIONS} as the daemon left it."
            )
            raise Refused(refusal.reason, remedy) from refusal
