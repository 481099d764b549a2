"""gpsd's TPV and ATT reports, and the receiver's own sentences, into readings."""

import json
import re
from datetime import datetime
from typing import Any

from scatd_hw.devices.nmea import SENTENCE, NmeaParser
from scatd_hw.devices.readings import MAX_SPEED_M_S, Readings, within

# The sentences too: gpsd 3.22 reports a fix for an RMC that says "simulated", and drops XDR.
WATCH = '?WATCH={"enable":true,"json":true,"nmea":true}'
_MADE_UP = (5, 7, 8)  # the status of a fix that is estimated, manual or simulated


class GpsdParser:
    # gpsd greets even with no receiver, so its other reports are no sign of life.
    wanted = re.compile(rb'"class": ?"(?:TPV|ATT)"|^' + SENTENCE.pattern)

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self._sentences = NmeaParser(readings, takes_fix=False)
        self._receiver: object = None

    def take(self, line: bytes) -> bool:
        """Whether the line made sense."""
        if line.startswith(b"$"):
            return self._sentences.take(line)
        try:
            report = json.loads(line)
        except (ValueError, RecursionError):
            return False
        if not isinstance(report, dict) or report.get("class") not in ("TPV", "ATT"):
            return False
        (self._tpv if report["class"] == "TPV" else self._att)(report)
        return True

    def _tpv(self, report: dict[str, Any]) -> None:
        """An epoch may come as several partial reports, so what is absent is left to age."""
        readings = self._readings
        if report.get("mode") not in (2, 3):
            if report.get("device") in (self._receiver, None):  # a compass never has a fix
                readings.lose_fix()
            return
        readings.weigh("TPV", str(report.get("time", ""))[:40], report.get("status") in _MADE_UP)
        if "lat" not in report or not readings.take_position(report["lat"], report.get("lon")):
            return
        self._receiver = report.get("device")
        if report["mode"] == 2:
            readings.take_altitude(None)
        elif "altMSL" in report:
            readings.take_altitude(report["altMSL"])
        if "speed" in report:
            readings.speed_m_s.set(within(report["speed"], 0, MAX_SPEED_M_S))
        try:
            gnss = datetime.fromisoformat(report["time"])
        except (KeyError, TypeError, ValueError):
            return
        if gnss.tzinfo:
            readings.take_time(gnss)

    def _att(self, report: dict[str, Any]) -> None:
        if "heading" in report:
            self._readings.take_heading(report["heading"])
        if "pitch" in report:
            self._readings.take_pitch(report["pitch"])
        if "roll" in report:
            self._readings.take_roll(report["roll"])
