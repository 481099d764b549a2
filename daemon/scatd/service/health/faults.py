"""The health readings of the radar itself: what the screen finds, and the antenna's reflection."""

from collections import Counter, deque
from collections.abc import Iterator

import numpy as np

from scatd.dsp.profile import decibels, squared
from scatd.processing.processor import Processor
from scatd_protocol.flags import Flag
from scatd_protocol.readings import Reading, State

MAX_DROPPED_PERCENT = 1.0
_REMEMBERED = 10  # updates that brought sweeps
_DROPPED_FOR = (Flag.INTERFERENCE, Flag.SAMPLES_MISSING)


class Screening:
    def __init__(self, tally: Counter[str]) -> None:
        self._tally = tally
        self._earlier = deque([tally.copy()] * 2, _REMEMBERED)

    def update(self) -> None:
        """Once a second."""
        if self._tally["all"] > self._earlier[-1]["all"]:
            self._earlier.append(self._tally.copy())

    def saw(self, flag: Flag) -> bool:
        """In the last second or two, or a slow radar's last sweep."""
        return self._tally[flag] > self._earlier[-2][flag]

    def readings(self, receiving: bool) -> Iterator[Reading]:
        recent = self._tally - self._earlier[0]
        if not (receiving and recent):
            return
        dropped = "screened", 100 * recent["dropped"] / recent["all"], "%"
        if steady := [flag for flag in (*_DROPPED_FOR, Flag.SWEEPS_REPEATED) if self.saw(flag)]:
            yield Reading(*dropped, "fault", f"{steady[0].meaning} {steady[0].remedy}")
        elif dropped[1] > MAX_DROPPED_PERCENT:
            cause = max(_DROPPED_FOR, key=lambda flag: recent[f"dropped for {flag}"])
            what = "hold interference" if cause is Flag.INTERFERENCE else "have lost samples"
            yield Reading(*dropped, "warning", f"Sweeps that {what} are left out. {cause.remedy}")
        else:
            yield Reading(*dropped)


def reflection_reading(processor: Processor) -> Iterator[Reading]:
    """Its value is the larger change of level, of vv and hh."""
    watch = processor.watch
    if processor.parameters.calibration is None:
        return
    if watch.unwatched:
        is_needed = processor.parameters.config.calibration.drift_range_m is not None
        advice = f"The antenna's reflection is not watched: {watch.unwatched}."
        yield Reading("reflection", "not watched", "", "warning" if is_needed else "ok", advice)
    elif watch.latest:
        levels_db = decibels(squared(watch.latest.gain[[0, 3]]))
        status: State = "warning" if watch.flags else "ok"
        status = "fault" if Flag.REFLECTION_CHANGED in watch.flags else status
        level_db = float(levels_db[np.abs(levels_db).argmax()])
        yield Reading("reflection", level_db, "dB", status, watch.advice)
