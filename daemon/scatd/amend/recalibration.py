"""From the calibration that records were made with, to the one that they should have had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from scatd.amend.calibrations import Calibrations
from scatd.amend.drift import log_drift
from scatd.calibration.diagnosis import Tolerance
from scatd.calibration.distortion import Distortion, resample
from scatd.calibration.refresh import DOUBTFUL_GAIN_CHANGE_DB
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.reflection import Change
from scatd.processing.drift import DriftCorrector
from scatd.processing.parameters import Parameters
from scatd.store.archive.spheres import AS_TYPED, SphereSize
from scatd.store.entries import CalibrationEntry, setup_changes
from scatd.terrain.ports import mean_map
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

_DOUBTS = {Flag.GAIN_UNCONFIRMED, Flag.VERIFICATION_FAILED, Flag.REFERENCE_DOUBTFUL}
_PLACES = (np.arange(32) + 0.5) / 32  # across a band
_SHARES = np.sin(np.pi * _PLACES) ** 4 / np.sum(np.sin(np.pi * _PLACES) ** 4)
_LEAST_COHERENCE = 0.95


@dataclass(frozen=True)
class Case:
    """All that a recalibration depends on, so that many records can share one."""

    old: str
    new: str
    sphere: SphereSize = AS_TYPED  # of the new one
    followed: bool = False  # the records had drift taken out as they were made
    # The new calibration's sphere and the next, each as a calibration and its right size.
    drift: tuple[tuple[str, SphereSize], tuple[str, SphereSize]] | None = None


@dataclass(frozen=True)
class _Grid:
    """At one set of frequencies."""

    old: Distortion
    new: Distortion
    sphere: np.ndarray  # the part of `new` that is the sphere's right size, and not the radar's
    log_drift: np.ndarray | None

    @cached_property
    def distorting(self) -> np.ndarray:
        return np.linalg.inv(self.old.correction)

    @cached_property
    def steady_map(self) -> np.ndarray:
        return self.new.correction @ self.distorting


class Recalibration:
    def __init__(self, case: Case, radar: Parameters, calibrations: Calibrations) -> None:
        self._radar, waveform = radar, radar.waveform
        old, new = (calibrations.entry(it).under_filter(waveform) for it in (case.old, case.new))
        if changes := setup_changes(new.setup, old.setup):
            raise Refused(
                f"calibration {new.id} was made for other radar settings than {old.id}: {changes}",
                "Choose another from `scatd calibration list`, or a shorter span.",
            )
        self.old, self.new = old, new
        self._case, self._waveform, self._calibrations = case, waveform, calibrations
        self._frequency_hz = new.calibration.distortion.frequency_hz
        self._on_grid = lru_cache(16)(self._resampled)
        self._uncertain = lru_cache(2)(self._uncertainties)
        sphere = calibrations.spheres(new.id, case.sphere)[1] if any(case.sphere) else None
        self.reference_range_m = sphere.range_m if sphere else None  # if it was wrong

    def map(self, frequency_hz: np.ndarray, t_ns: int) -> np.ndarray:
        """[F, 4, 4]: takes a published (vv, vh, hv, hh) to the right one."""
        grid = self._on_grid(frequency_hz.tobytes())
        if grid.log_drift is None:
            return grid.steady_map
        undone = np.exp(-self._drifted(t_ns) * grid.log_drift).reshape(-1, 4, 1)
        return grid.new.correction @ (undone * grid.distorting)

    def covariance_map(self, span_hz: Sequence[float], t_ns: int) -> tuple[np.ndarray, bool]:
        """The same [16, 16] for a covariance over a Hann window, and whether it can be trusted.

        It is the true echo that is flat in frequency, so the map is found from there, and inverted.
        That fails once the wrong calibration has averaged a correlation away.
        """
        # The window's zeros lie one step beyond its first and last samples.
        band = self._waveform.band
        first, end = np.searchsorted(band.frequency_hz, span_hz)
        steps = first - 1 + (end - first + 1) * _PLACES
        change = self.map(band.start_hz + band.step_hz * steps, t_ns)
        forward, back = mean_map(_SHARES, change), mean_map(_SHARES, np.linalg.inv(change))
        if abs(forward.diagonal() * back.diagonal()).min() < _LEAST_COHERENCE**2:
            return forward, False
        return np.linalg.inv(back), True

    def uncertainties(self, frequency_hz: np.ndarray) -> tuple[Uncertainty, Uncertainty] | None:
        """Of the old calibration and the new one. None if they rest on the same captures."""
        return None if self.new.id == self.old.id else self._uncertain(frequency_hz.tobytes())

    @cached_property
    def shift_m(self) -> float:
        """How much farther each echo is than was published. A calibration takes out delay too."""
        grid = self._on_grid(self._frequency_hz.tobytes())
        return round(float((grid.old.delay_m - grid.new.delay_m).diagonal().mean()), 3)

    def fields(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """What a record says of its calibration."""
        if self.new.id == self.old.id:
            return {}
        age_s = (record["t_ns"] - self.new.reference_t_ns) / 1e9
        return {"calibration_id": self.new.id, "calibration_age_s": age_s}

    def flags(self, record: Mapping[str, Any]) -> set[str]:
        dropped, added = self._flag_changes
        flags = set(record["flags"]) - dropped | added
        return flags - {Flag.REFLECTION_CHANGED} if self._explains_reflection(record) else flags

    def _explains_reflection(self, record: Mapping[str, Any]) -> bool:
        """Whether the antenna's own reflection changed just as the gains are now said to have."""
        settings, changes = self._radar.config.calibration, record.get("reflection_changes")
        if changes is None or settings.drift_range_m is not None:  # then no drift raises the flag
            return False
        low_hz, high_hz = self._frequency_hz[[0, -1]]
        grid = self._on_grid((low_hz + (high_hz - low_hz) * _PLACES).tobytes())
        gain = grid.new.gain / grid.old.gain / grid.sphere[:, None, None]
        if grid.log_drift is not None:
            gain = gain * np.exp(self._drifted(record["t_ns"]) * grid.log_drift)
        # A common turn is no fault, and may be only that of a sphere hung a little farther off.
        expected = _SHARES @ (gain * np.exp(-1j * np.angle(gain[:, :1, :1]))).reshape(-1, 4)
        tolerance = Tolerance(settings.max_drift_db, settings.max_drift_deg)
        return not any(
            tolerance.exceeded(Change(now, then * expected, 0 * now, noise.real)).any()
            for now, then, noise in changes
        )

    @cached_property
    def _flag_changes(self) -> tuple[set[Flag], set[Flag]]:
        dropped, added = set[Flag](), set[Flag]()
        if self.new.id != self.old.id:
            dropped = self.old.calibration.flags | _DOUBTS
            added = self.new.calibration.flags | self._calibrations.doubts(self.new.id)
            if self.new.alignment_unknown:
                added.add(Flag.ALIGNMENT_UNKNOWN)
            unfollowed = self.new.loop is not None and not self._case.followed
            if unfollowed or self._removed(self.old, self.new) is None:
                added.add(Flag.DRIFT_UNCORRECTED)
        if any(self._case.sphere):
            level_db = self._calibrations.sphere_level_db(self.new.id, self._case.sphere)
            if abs(self.new.gain_jump_db + level_db) <= DOUBTFUL_GAIN_CHANGE_DB:
                dropped.add(Flag.GAIN_UNCONFIRMED)
                added.discard(Flag.GAIN_UNCONFIRMED)
        return dropped, added

    def _uncertainties(self, grid: bytes) -> tuple[Uncertainty, Uncertainty]:
        old, new = (Uncertainty(it.calibration, np.frombuffer(grid)) for it in (self.old, self.new))
        return old, new

    def _resampled(self, grid: bytes) -> _Grid:
        frequency_hz, new = np.frombuffer(grid), self.new.calibration.distortion
        if (
            self.new.id != self.old.id
            and (removed := self._removed(self.old, self.new)) is not None
        ):
            new = replace(new, gain=new.gain / removed)
        new = new.at(frequency_hz)
        sphere = self._calibrations.sphere_factor(self.new.id, self._case.sphere, frequency_hz)
        new = replace(new, gain=new.gain * sphere[:, None, None])
        drift = self.log_drift
        drift = None if drift is None else resample(drift, self._frequency_hz, frequency_hz)
        return _Grid(self.old.calibration.distortion.at(frequency_hz), new, sphere, drift)

    @cached_property
    def log_drift(self) -> np.ndarray | None:
        """What is left to spread, if anything is, and it can be known."""
        if self._case.drift is None or (removed := self._removed(*self._ends)) is None:
            return None
        first, second = self._ends
        factor = self._calibrations.sphere_factor
        before, after = (factor(*end, self._frequency_hz) for end in self._case.drift)
        change = (after / before)[:, None, None] / removed
        return log_drift(first.calibration, second.calibration, change)

    @cached_property
    def _ends(self) -> tuple[CalibrationEntry, CalibrationEntry]:
        assert self._case.drift
        first, second = (self._calibrations.entry(name) for name, _ in self._case.drift)
        return first.under_filter(self._waveform), second.under_filter(self._waveform)

    def _drifted(self, t_ns: int) -> float:
        first, second = self._ends
        return (t_ns - first.reference_t_ns) / (second.reference_t_ns - first.reference_t_ns)

    def _removed(self, first: CalibrationEntry, second: CalibrationEntry) -> np.ndarray | None:
        """The drift [F, 2, 2] from one capture to the other that these records have had taken out.

        That is by the loop, or by a steady echo. None if the second capture cannot show it.
        """
        if not self._case.followed:
            return np.ones((self._frequency_hz.size, 2, 2))
        steady = self._radar.steady_echo(first.sweep)
        corrector = DriftCorrector(self._waveform, first.loop, steady)
        if (second.sweep if steady else corrector.of(second.loop)) is None:
            return None
        sweep = np.ones((2, 2, self._waveform.band.count)) if second.sweep is None else second.sweep
        factor = np.moveaxis(corrector.of_mean(sweep, second.loop), -1, 0)
        return resample(factor, self._waveform.band.frequency_hz, self._frequency_hz)
