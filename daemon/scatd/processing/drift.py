"""Takes responses back to the gain that the radar had when it was calibrated."""

import numpy as np

from scatd.dsp.loop import Drift, LoopMeter
from scatd.dsp.waveform import Waveform
from scatd.store.entries import BackgroundEntry
from scatd_protocol.flags import Flag

MAX_DRIFT_DB = 6.0  # beyond it, a fault in the loop itself is as likely


class DriftCorrector:
    """`reference` is the loop's response at the capture. Without a usable one, nothing is done."""

    def __init__(self, waveform: Waveform, reference: np.ndarray | None) -> None:
        meter = None if reference is None else LoopMeter(waveform, reference)
        self._meter = meter if meter and meter.usable else None
        self._frequencies = waveform.band.count
        self._expected = reference is not None
        self.tried = False
        self.latest: Drift | None = None

    def __call__(self, responses: np.ndarray, loop: np.ndarray | None) -> np.ndarray:
        """Responses [..., F], taken while the loop's response was `loop`."""
        self.tried = self._expected or loop is not None
        self.latest = self.of(loop)
        if self.latest is None:
            return responses
        return responses * (1 / self.latest.factor).astype(responses.dtype)

    def background(self, entry: BackgroundEntry | None) -> np.ndarray:
        """[2, 2, F]; zero if there is none."""
        if entry is None:
            return np.zeros((2, 2, self._frequencies))
        drift = self.of(entry.loop)
        return entry.response / drift.factor if drift else entry.response

    @property
    def flags(self) -> set[Flag]:
        """Of the last call."""
        if self.latest is None:
            return {Flag.DRIFT_UNCORRECTED} if self.tried else set()
        return {Flag.DRIFT_LARGE} if abs(self.latest.gain_db) > MAX_DRIFT_DB else set()

    def of(self, loop: np.ndarray | None) -> Drift | None:
        return self._meter.drift(loop) if self._meter and loop is not None else None
