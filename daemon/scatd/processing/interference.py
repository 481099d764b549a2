"""Tells a sweep that another transmitter has struck from one of a scene that has changed."""

import numpy as np

from scatd.dsp import screening
from scatd.dsp.average import in_chunks
from scatd.dsp.waveform import Pulsed
from scatd.processing.frontend import Frontend

_KEPT_SOUND = 3
# In median steps from one sound sweep to the next. Gaussian noise spreads a long block over 9, and
# KuKa's measured sweeps depart by 10. One limit serves both, so framing does not move it.
_MAX_DEPARTURE = 12.0
_BLOCKS_A_STEP = 32  # after which the usual step is measured again
_STEP_COMPONENTS = 400  # about so many of each channel tell it


class Interference:
    """Compares sweeps with the last few sound ones."""

    def __init__(self, frontend: Frontend) -> None:
        self._frontend = frontend
        self._sound: np.ndarray | None = None  # [sweep, channel, component]
        self._usual_step = np.zeros(4)
        self._blocks_left = 0
        waveform = frontend.waveform
        # A pulse's echo fills only part of the record, and its step is to be taken from that part.
        filled = 1.0
        if isinstance(waveform, Pulsed):
            filled = waveform.pulse_s * waveform.sample_rate_hz / waveform.samples
        self._share = 1 - filled / 2

    def latest(self, like: np.ndarray) -> np.ndarray:
        return np.zeros(like.shape[1:]) if self._sound is None else self._sound[-1].astype(float)

    def is_as_before(self, newest: np.ndarray, sides: np.ndarray) -> bool:
        """Whether sweeps with these extremes are like the sound ones. `newest` are their last."""
        if self._sound is None or len(self._sound) < _KEPT_SOUND:
            return False
        if self._blocks_left <= 0:
            self._measure_step(self._sound)
        self._blocks_left -= 1
        (highs, minus_lows), last = sides, screening.as_floats(self._sound[-1])
        spread = (np.maximum(highs, last) + np.maximum(minus_lows, -last)).max(axis=-1)
        if is_like := bool((spread <= _MAX_DEPARTURE * self._usual_step).all()):
            self._remember(newest)
        return is_like

    def __call__(
        self, rows: np.ndarray, sides: np.ndarray, holed: np.ndarray | None, is_steady: bool
    ) -> np.ndarray | None:
        """Which sweeps are struck, if any. Under a steady fault they become the standard too."""
        whole = rows if holed is None else rows[~holed]
        if not len(whole) or not self._is_ready(whole) or self.is_as_before(whole, sides):
            return None
        struck = self._struck(whole, is_steady)
        if holed is not None:
            struck, among_whole = np.zeros(len(rows), bool), struck
            struck[~holed] = among_whole
        return struck if struck.any() else None

    def _is_ready(self, rows: np.ndarray) -> bool:
        """At first, the sweeps nearest to their own median stand for sound ones."""
        if self._sound is not None and len(self._sound) == _KEPT_SOUND:
            return True
        pool = (
            screening.as_floats(rows[:15])
            if self._sound is None
            else np.vstack([self._sound, rows[:15]])
        )
        distance = abs(pool - np.median(pool, axis=0)).max(axis=(1, 2))
        self._sound = pool[np.argsort(distance)[:_KEPT_SOUND]]
        return len(self._sound) == _KEPT_SOUND

    def _measure_step(self, sound: np.ndarray) -> None:
        stride = (sound.shape[-1] // _STEP_COMPONENTS) | 1  # odd, for both I and Q
        steps = abs(np.diff(screening.as_floats(sound[..., ::stride]), axis=0))
        usual = np.maximum(screening.quantile(steps, self._share), screening.count_of(steps))
        self._usual_step, self._blocks_left = usual.min(axis=0), _BLOCKS_A_STEP

    def _struck(self, rows: np.ndarray, is_steady: bool) -> np.ndarray:
        assert self._sound is not None
        sound = screening.as_floats(self._sound)
        departures = rows - (sound.sum(axis=0) - sound.max(axis=0) - sound.min(axis=0))
        suspect = abs(departures).max(axis=-1) > _MAX_DEPARTURE * self._usual_step
        departs = suspect.any(axis=1)
        struck = departs.copy()
        if departs.any():
            waveform = self._frontend.waveform
            found = screening.are_struck(waveform, departures[departs], np.diff(sound, axis=0))
            struck[departs] = (found & suspect[departs]).any(axis=1)
        if len(rows) > _KEPT_SOUND and (departs & ~struck).any():
            # The scene has changed, which would hide whatever strikes it later: keep up with it.
            parts = in_chunks([rows], _KEPT_SOUND)
            return np.concatenate([self._struck(part, is_steady) for part in parts])
        self._remember(rows if is_steady and struck.all() else rows[~struck])
        self._measure_step(self._sound)
        return struck

    def _remember(self, rows: np.ndarray) -> None:
        assert self._sound is not None
        newest = rows[-_KEPT_SOUND:]
        older = self._sound[len(newest) :]
        self._sound = np.concatenate([older, newest]) if len(older) else newest
