"""Takes responses back to the gains that the radar had when it was calibrated."""

from collections.abc import Iterator

import numpy as np

from scatd.dsp.loop import Drift, LoopMeter
from scatd.dsp.reflection import Change, Reflection
from scatd.dsp.waveform import Waveform
from scatd.processing.watch import ReflectionWatch
from scatd.store.entries import BackgroundEntry
from scatd_protocol.flags import Flag

MAX_DRIFT_DB = 6.0  # beyond it, a fault in the loop itself is as likely


class DriftCorrector:
    """First by the loop, whose response at the capture was `reference`; then by a `steady` echo.

    Without a usable one of them, that step is left out. `watch` follows the steady echo from look
    to look; without it, the echo is read only by `of_mean` and `background`.
    """

    def __init__(
        self,
        waveform: Waveform,
        reference: np.ndarray | None,
        steady: Reflection | None = None,
        watch: ReflectionWatch | None = None,
    ) -> None:
        meter = None if reference is None else LoopMeter(waveform, reference)
        self._meter = meter if meter and meter.usable else None
        self._frequencies, self._steady, self._watch = waveform.band.count, steady, watch
        self._expected = reference is not None
        self.tried = False  # by the loop
        self.by_loop: Drift | None = None

    def __call__(self, responses: np.ndarray, loop: np.ndarray | None) -> np.ndarray:
        """Looks [look, 2, 2, F] of a steady radar, whose loop's response was `loop`."""
        return self._by_watch(self._by_loop(responses, loop))

    def runs(
        self, responses: np.ndarray, loop: np.ndarray | None
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """The same, for each run of looks over which the antenna's reflection was steady."""
        responses = self._by_loop(responses, loop)
        for run in self._watch.steady_runs(responses) if self._watch else [slice(0, None)]:
            yield run, self._by_watch(responses[run])

    def steady_loops(self, loops: np.ndarray, share: float) -> Iterator[tuple[slice, np.ndarray]]:
        """Runs of loops [look, F], each with its mean: one across a step suits neither side."""
        meter = self._meter if len(loops) > 1 else None
        for run in meter.steady_runs(loops, share) if meter else [slice(0, len(loops))]:
            yield run, loops[run].mean(axis=0)

    def again(self, responses: np.ndarray) -> np.ndarray:
        """The last call's correction, for responses [..., 2, 2, F] that are no looks."""
        responses = _over(responses, self.by_loop.factor if self.by_loop else None)
        return _over(responses, self._watch.gain if self._watch else None)

    def of_mean(self, response: np.ndarray, loop: np.ndarray | None) -> np.ndarray:
        """The whole drift [2, 2, F] of a capture's mean response."""
        drift = self.of(loop)
        factor = np.broadcast_to(drift.factor if drift else 1.0, response.shape)
        return factor * self._steady.gain(response / factor) if self._steady else factor

    def background(self, entry: BackgroundEntry | None) -> np.ndarray:
        """[2, 2, F]; zero if there is none."""
        if entry is None:
            return np.zeros((2, 2, self._frequencies))
        return entry.response / self.of_mean(entry.response, entry.loop)

    @property
    def latest(self) -> Drift | None:
        """What the last call removed: the loop's, and the mean of the steady echo's vv and hh."""
        watch, by_loop = self._watch, self.by_loop
        if watch is None or watch.gain is None:
            return by_loop
        vv, hh = watch.gain[[0, 1], [0, 1], self._frequencies // 2]
        centre = vv * np.sqrt(hh / vv)
        gain_db, phase_deg = (by_loop.gain_db, by_loop.phase_deg) if by_loop else (0.0, 0.0)
        gain_db += float(20 * np.log10(abs(centre)))
        return Drift(watch.gain, gain_db, phase_deg + float(np.angle(centre, deg=True)))

    @property
    def flags(self) -> set[Flag]:
        """Of the last call."""
        flags = set(self._watch.flags if self._watch else ())
        if self.tried and self.by_loop is None:
            flags.add(Flag.DRIFT_UNCORRECTED)
        if (latest := self.latest) and abs(latest.gain_db) > MAX_DRIFT_DB:
            flags.add(Flag.DRIFT_LARGE)
        return flags

    @property
    def unexplained(self) -> Change | None:
        """What raised `reflection_changed` in the last call. An amendment may yet explain it."""
        watch = self._watch
        return watch.latest if watch and Flag.REFLECTION_CHANGED in watch.flags else None

    def of(self, loop: np.ndarray | None) -> Drift | None:
        return self._meter.drift(loop) if self._meter and loop is not None else None

    def _by_loop(self, responses: np.ndarray, loop: np.ndarray | None) -> np.ndarray:
        self.tried = self._expected or loop is not None
        self.by_loop = self.of(loop)
        return _over(responses, self.by_loop.factor if self.by_loop else None)

    def _by_watch(self, responses: np.ndarray) -> np.ndarray:
        if self._watch is None:
            return responses
        self._watch.add(responses)
        return _over(responses, self._watch.gain)


def _over(responses: np.ndarray, gain: np.ndarray | None) -> np.ndarray:
    return responses if gain is None else responses * (1 / gain).astype(responses.dtype)
