"""The health readings of the input, the calibration and the disk."""

import logging
import os
import shutil
import time
from collections import deque
from collections.abc import Iterator

from scatd.dsp.profile import decibels
from scatd.processing.drift import MAX_DRIFT_DB
from scatd.processing.processor import Processor
from scatd.service.health.faults import Screening, reflection_reading
from scatd.service.receiver import Receiver
from scatd.service.settings import Settings
from scatd_hw.digitizer.source import Digitizer
from scatd_protocol.flags import Flag
from scatd_protocol.frames import DATATYPES
from scatd_protocol.readings import Reading, State

log = logging.getLogger(__name__)

MEMORY_S = 60.0  # a loss or a rejection shows for this long
MAX_LOSS_PERCENT = 1.0
MIN_HEADROOM_DB = 1.0
MIN_LEVEL_DBFS = -60.0
FULL_DISK_MB = 16
MAX_WRITE_S = 5.0


class Health:
    def __init__(self, settings: Settings, processor: Processor, receiver: Receiver) -> None:
        self._settings, self._processor, self._receiver = settings, processor, receiver
        self._counts: deque[tuple[float, int, int, int]] = deque([(time.monotonic(), 0, 0, 0)])
        self._screening = Screening(processor.tally)
        self._peak: float | None = None
        self._logged: dict[str, State] = {}

    def update(self, now_s: float) -> None:
        """Once a second."""
        self._counts.append((now_s, *_counts(self._receiver.digitizer)))
        while now_s - self._counts[0][0] > MEMORY_S:
            self._counts.popleft()
        self._screening.update()
        if (peak := self._processor.take_peak()) is not None or not self._receiver.receiving(now_s):
            self._peak = peak

    def readings(self, now_s: float) -> list[Reading]:
        digitizer = self._receiver.digitizer
        return [
            self._input(digitizer, now_s),
            self._loss(digitizer),
            *self._adc_level(now_s),
            *self._screening.readings(self._receiver.receiving(now_s)),
            self._calibration(now_s),
            *reflection_reading(self._processor),
            *self._staleness(),
            *self._drift(),
            self._measurement(),
            self._disk(now_s),
        ]

    def log_changes(self, readings: list[Reading]) -> None:
        for reading in readings:
            if reading.status != self._logged.get(reading.name, "ok"):
                level = logging.INFO if reading.status == "ok" else logging.WARNING
                log.log(level, "%s is now %s. %s", reading.name, reading.status, reading.advice)
            self._logged[reading.name] = reading.status

    def _input(self, digitizer: Digitizer, now_s: float) -> Reading:
        rate = "input", self._receiver.rate_hz, "sweeps/s"
        rejected = digitizer.frames_rejected > self._counts[0][3]
        why = f"Frames are rejected: {digitizer.last_rejection}." if rejected else digitizer.warning
        if not self._receiver.receiving(now_s):
            endpoint = self._settings.config.digitizer.endpoint
            silence = f"No sweeps arrive: check the digitizer at {endpoint}."
            if self._settings.config.analyser:
                silence = "No sweeps arrive: check that `scatd acquire` runs, and see its log."
            return Reading(*rate, "fault", why or silence)
        return Reading(*rate, "warning", why) if why else Reading(*rate)

    def _loss(self, digitizer: Digitizer) -> Reading:
        _, received, lost, _ = self._counts[0]
        received, lost = digitizer.sweeps_received - received, digitizer.sweeps_lost - lost
        loss = "loss", max(100 * lost / max(received + lost, 1), 0.0), "%"
        if loss[1] <= MAX_LOSS_PERCENT:
            return Reading(*loss)
        return Reading(
            *loss, "warning", "Sweeps are lost: lower the sweep rate, or check the link."
        )

    def _adc_level(self, now_s: float) -> Iterator[Reading]:
        frontend, peak = self._settings.parameters.frontend, self._peak
        if peak is None or not (frontend.datatype and self._receiver.receiving(now_s)):
            return
        limit = frontend.limit(DATATYPES[frontend.datatype].component)
        level_db = 2 * float(decibels(peak / (limit or 1)))
        level = "adc_level", level_db, "dBFS" if limit else "dB"
        if self._screening.saw(Flag.CLIPPED):
            yield Reading(*level, "fault", "The ADC clips: lower the gain, and calibrate again.")
        elif limit and level_db > -MIN_HEADROOM_DB:
            yield Reading(*level, "warning", "The ADC is close to clipping: lower the gain.")
        elif peak == 0 or (limit and level_db < MIN_LEVEL_DBFS):
            yield Reading(*level, "warning", "There is almost no signal: check power and cables.")
        else:
            yield Reading(*level)

    def _calibration(self, now_s: float) -> Reading:
        parameters = self._settings.parameters
        if (entry := parameters.calibration) is None:
            advice = parameters.problems.get("calibration", "There is no calibration: capture one.")
            return Reading("calibration", None, "h", "fault", advice)
        age_h = (self._receiver.time_ns(now_s) - entry.reference_t_ns) / 3.6e12
        doubts = [*self._settings.problems, *entry.advice]
        if age_h > parameters.config.health.max_calibration_age_h:
            doubts.append("The calibration is old: capture the background and the sphere again.")
        elif age_h < -MEMORY_S / 3600:
            doubts.append("The calibration's age is unknown, as the clock has gone back.")
        return Reading("calibration", age_h, "h", "warning" if doubts else "ok", " ".join(doubts))

    def _staleness(self) -> Iterator[Reading]:
        if not (self._settings.parameters.calibration and (watch := self._processor.staleness)):
            return
        imbalance = watch.imbalance
        reading = "staleness", imbalance[0] if imbalance else None, "dB"
        if imbalance and watch.is_imbalanced:
            advice = (
                f"The channels have drifted apart: terrain shows hv {imbalance[0]:+.2f} dB and "
                f"{imbalance[1]:+.1f} deg from vh. Capture the background and the sphere again."
            )
            yield Reading(*reading, "warning", advice)
        elif watch.crosstalk_db is not None:
            advice = (
                f"Terrain shows {watch.crosstalk_db:.0f} dB of uncorrected cross-talk. Check the "
                "feed and the radome, and that the beam holds only terrain. Then capture the "
                "background and the sphere again."
            )
            yield Reading(*reading, "warning", advice)
        else:
            yield Reading(*reading)

    def _drift(self) -> Iterator[Reading]:
        if not (drift := self._processor.drift).tried:
            return
        if drift.by_loop is None:
            advice = "Drift is not corrected: check the loop's level, and capture the sphere."
            yield Reading("drift", None, "dB", "warning", advice)
        elif abs(drift.by_loop.gain_db) > MAX_DRIFT_DB:
            advice = "The loop shows a large change of gain: check the radar, and calibrate again."
            yield Reading("drift", drift.by_loop.gain_db, "dB", "warning", advice)
        else:
            yield Reading("drift", drift.by_loop.gain_db, "dB")

    def _measurement(self) -> Reading:
        problems = self._processor.problems
        mode = "measurement", self._settings.parameters.measurement.mode, ""
        if problem := problems.get("measurement"):
            return Reading(*mode, "fault", problem)
        if problem := problems.get("background"):
            return Reading(*mode, "warning", problem)
        if (parameters := self._settings.parameters).site and not parameters.background:
            return Reading(
                *mode, "warning", f"{Flag.SKY_MISSING.meaning} {Flag.SKY_MISSING.remedy}"
            )
        return Reading(*mode)

    def _disk(self, now_s: float) -> Reading:
        directory = self._settings.store.directory
        try:
            free = "disk", shutil.disk_usage(directory).free / 2**20, "MB"
        except OSError as error:
            return Reading("disk", None, "MB", "fault", f"{directory}: {error.strerror}.")
        if not os.access(directory, os.W_OK):
            return Reading(*free, "fault", f"{directory} is read-only: check the disk.")
        if (writing_s := self._settings.changes.writing_s(now_s)) > MAX_WRITE_S:
            advice = f"A write has taken {writing_s:.0f} s, and scans wait for it: check the disk."
            return Reading(*free, "fault", advice)
        if free[1] < self._settings.config.health.min_free_mb:
            status: State = "fault" if free[1] < FULL_DISK_MB else "warning"
            return Reading(*free, status, f"The disk of {directory} is nearly full: make room.")
        return Reading(*free)


def _counts(digitizer: Digitizer) -> tuple[int, int, int]:
    return digitizer.sweeps_received, digitizer.sweeps_lost, digitizer.frames_rejected
