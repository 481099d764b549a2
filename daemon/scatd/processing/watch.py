"""Watches the antenna's reflection against the calibration's, and may correct the drift by it."""

from collections.abc import Iterator

import numpy as np

from scatd.calibration.diagnosis import Tolerance, common_turn_rad, diagnosis
from scatd.dsp.carrier import has_carrier
from scatd.dsp.reflection import CLEAR_CELLS, Change, Reflection
from scatd.dsp.steps import FOR_A_COVARIANCE, FOR_A_MATRIX, Steps
from scatd.processing.parameters import Parameters
from scatd_protocol.flags import Flag

MAX_COMMON_TURN_DEG = 20.0

# Looks are averaged until noise can move the reflection by no more than this share of it.
_TO_WATCH = 0.04
_TO_CORRECT = 0.02  # in every channel; that is an r.m.s. error of 0.03 dB
_MOST_LOOKS = 4096
_VERDICTS_A_RECORD, _MOST_UNJUDGED, _LOOKS_IN_A_VERDICT = 8, 512, 16
_SAME_GAIN = 0.002  # a smaller change is not worth a new fit
_VERDICTS_A_SEARCH = 64  # for a carrier, unless the noise has risen


class ReflectionWatch:
    """After each `add`: `flags`, what is wrong in `advice`, and the drift to remove in `gain`.

    `unwatched` says why it cannot tell, if so. `scene_m` is the nearest range that is measured.
    """

    def __init__(self, parameters: Parameters, scene_m: float | None) -> None:
        settings = parameters.config.calibration
        self._tolerance = Tolerance(settings.max_drift_db, settings.max_drift_deg)
        self._corrects = settings.drift_range_m is not None
        is_point = parameters.measurement.mode == "point"
        self._needs_phase = is_point and not self._corrects
        # Terrain needs neither a verdict on each of its looks, nor each look in a verdict.
        looks = parameters.measurement.looks if parameters.measurement.mode == "terrain" else 1
        self._looks_a_verdict, self._unjudged = min(looks // _VERDICTS_A_RECORD, _MOST_UNJUDGED), 0
        self._stride = max(self._looks_a_verdict // _LOOKS_IN_A_VERDICT, 1)
        # Nor does a step matter to it, but by its share of the looks, unless gains are fitted.
        self._minds_steps = self._corrects or is_point
        to_correct = FOR_A_MATRIX if is_point else FOR_A_COVARIANCE
        self._step_share = to_correct if self._corrects else _TO_WATCH
        self._level = np.zeros(4)  # of the first look since the last step
        self._reflection = parameters.reflection
        self.unwatched = _why_not(parameters, scene_m)
        self._is_blind = bool(self.unwatched)
        self.flags: set[Flag] = {Flag.DRIFT_UNCORRECTED} if self._corrects else set()
        self.advice = ""
        self.latest: Change | None = None
        self.gain: np.ndarray | None = None  # [2, 2, F]
        self._fitted = np.zeros(4)
        self._total, self._looks = np.zeros(1), 0
        self._has_carrier, self._searched_noise, self._verdicts = False, 0.0, 0

    def steady_runs(self, responses: np.ndarray) -> Iterator[slice]:
        """The looks that can share a verdict. Each run is to be added before the next is taken."""
        if self._is_blind or not self._minds_steps or (reflection := self._reflection) is None:
            yield slice(0, len(responses))
            return
        steps = Steps(self._step_share, reflection.change(responses[0]).noise)
        for run in steps.runs(levels := reflection.levels(responses)):
            if run.start or steps.between(self._level, levels[0]):
                self._level, self._unjudged = levels[run.start], self._looks_a_verdict
                self._total, self._looks = np.zeros(1), 0
            yield run

    def add(self, responses: np.ndarray) -> None:
        """Responses [look, 2, 2, F], with the background still in them."""
        if self._is_blind or (reflection := self._reflection) is None:
            return
        taken = responses[:: self._stride]
        self._total, self._looks = self._total + taken.sum(axis=0), self._looks + len(taken)
        self._unjudged += len(responses)
        if self.latest and self._unjudged < self._looks_a_verdict:
            return
        self._unjudged = 0
        mean = self._total / self._looks
        change = reflection.change(mean)
        if self._corrects:
            is_exact = bool((change.noise < _TO_CORRECT * abs(change.now)).all())
            changed = self._tolerance.beyond_drift(change)
        else:
            is_exact = change.noise.max() < _TO_WATCH * abs(change.then).max()
            changed = self._tolerance.exceeded(change)
        if is_exact or changed.any() or self._looks >= _MOST_LOOKS:
            self._total, self._looks = np.zeros(1), 0
            self.latest = change
            self._judge(change, changed, is_exact)
            self._search(reflection, mean, change)
            if self._corrects and is_exact and not changed.any():
                self._fit(reflection, mean, change)

    def _judge(self, change: Change, changed: np.ndarray, is_exact: bool) -> None:
        self.flags, self.advice = set(), ""
        self.unwatched = "" if is_exact or changed.any() else "it is too near the noise"
        if changed.any():
            self.flags, self.advice = {Flag.REFLECTION_CHANGED}, diagnosis(change, changed)
        elif self._corrects and not is_exact:
            self.flags = {Flag.DRIFT_UNCORRECTED}
        elif self._needs_phase and is_exact:
            turn_deg = np.degrees(common_turn_rad(change))
            if abs(turn_deg) > MAX_COMMON_TURN_DEG:
                self.flags = {Flag.PHASE_DRIFTED}
                self.advice = (
                    f"All channels have turned by {turn_deg:+.0f} deg. {Flag.PHASE_DRIFTED.remedy}"
                )

    def _search(self, reflection: Reflection, mean: np.ndarray, change: Change) -> None:
        noise = float(change.noise.sum())
        is_due = self._verdicts % _VERDICTS_A_SEARCH == 0 or noise > 2 * self._searched_noise
        self._verdicts += 1
        if is_due or self._has_carrier:
            expected = reflection.sweep.reshape(4, -1) * change.gain[:, None]
            self._has_carrier = has_carrier(mean.reshape(4, -1).astype(complex), expected)
            self._searched_noise = noise
        if self._has_carrier and not self.advice:
            self.flags.add(Flag.INTERFERENCE)
            self.advice = "Since the calibration, a steady carrier or a glitch has come or gone."

    def _fit(self, reflection: Reflection, mean: np.ndarray, change: Change) -> None:
        moved = abs(change.now - self._fitted) - change.noise
        if self.gain is None or (moved > _SAME_GAIN * abs(change.now)).any():
            self.gain, self._fitted = reflection.gain(mean), change.now


def _why_not(parameters: Parameters, scene_m: float | None) -> str:
    entry, reflection = parameters.calibration, parameters.reflection
    if entry is None or entry.sweep is None:
        return "the calibration does not hold it, but the next sphere capture will"
    if reflection is None:
        return "no echo stands out within 1 m of the antenna; check radar.range_offset_m"
    clear_m = reflection.range_m + CLEAR_CELLS * parameters.waveform.band.cell_m
    if min(scene_m or np.inf, entry.reference_range_m or np.inf) < clear_m:
        return f"it cannot be told from a target that is nearer than {clear_m:.1f} m"
    return ""
