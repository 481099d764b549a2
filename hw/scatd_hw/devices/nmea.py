"""NMEA 0183 sentences into readings: GGA, RMC, HDT and XDR, from any talker."""

import re
from datetime import UTC, date, datetime, time
from typing import Any

from scatd_hw.devices.readings import MAX_SPEED_M_S, Latest, Readings, within

# Searched for, since a receiver may put binary messages between its sentences.
_SENTENCE = re.compile(
    rb"\$(?!P)[A-Z][A-Z0-9](?:GGA|RMC|HDT|XDR),[ -#%-)+-~]{,250}\*[0-9A-Fa-f]{2}"
)
# pynmeagps would take 75 minutes, or no hemisphere, for a position.
_POSITION = re.compile(r"\d\d[0-5]\d(\.\d*)?,[NS],\d{3}[0-5]\d(\.\d*)?,[EW]")
_KNOT_M_S = 1852 / 3600
_DOUBT_S = 10.0


class NmeaParser:
    wanted = _SENTENCE

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        # One sentence may call valid what the other admits to be estimated, manual or simulated.
        self._made_up = {"GGA": Latest[bool](), "RMC": Latest[bool]()}

    def take(self, line: bytes) -> bool:
        """Whether the line made sense."""
        from pynmeagps import NMEAReader

        if not (found := _SENTENCE.search(line)):
            return False
        try:
            message = NMEAReader.parse(found[0] + b"\r\n")
        except Exception:  # a bad checksum or field; its errors share no base class
            return False
        if message is None:
            return False
        takers = {"GGA": self._gga, "RMC": self._rmc, "HDT": self._hdt, "XDR": self._xdr}
        takers[message.msgID](message, [*message.payload, *[""] * 13])
        return True

    def _gga(self, message: Any, fields: list[str]) -> None:
        self._made_up["GGA"].set(fields[5] in {"6", "7", "8"})
        # Some receivers give 9 for a fix with satellite corrections.
        if self._position(message, fields[1:5], fields[5] in {"1", "2", "3", "4", "5", "9"}):
            self._readings.take_altitude(message.alt if fields[9] == "M" else None)

    def _rmc(self, message: Any, fields: list[str]) -> None:
        self._made_up["RMC"].set(fields[11] in {"E", "M", "S"})
        if not self._position(message, fields[2:6], fields[1] == "A" and fields[11] != "N"):
            return
        knots = within(getattr(message, "spd", None), 0, MAX_SPEED_M_S / _KNOT_M_S)
        self._readings.speed_m_s.set(None if knots is None else knots * _KNOT_M_S)
        day = getattr(message, "date", None)
        if isinstance(day, date) and isinstance(message.time, time):
            self._readings.take_time(datetime.combine(day, message.time, UTC))

    def _position(self, message: Any, fields: list[str], valid: bool) -> bool:
        made_up = any(said.get(_DOUBT_S) for said in self._made_up.values())
        if valid and not made_up and _POSITION.fullmatch(",".join(fields)):
            return self._readings.take_position(message.lat, message.lon)
        self._readings.lose_fix()
        return False

    def _hdt(self, _: Any, fields: list[str]) -> None:
        self._readings.take_heading(_number(fields[0]) if fields[1] == "T" else None)

    def _xdr(self, _: Any, fields: list[str]) -> None:
        for start in range(0, len(fields) - 3, 4):
            kind, value, unit, name = fields[start : start + 4]
            if (kind, unit) != ("A", "D"):
                continue
            if name.upper() in {"PTCH", "PITCH", "TRIM"}:
                self._readings.take_pitch(_number(value))
            elif name.upper() in {"ROLL", "HEEL"}:
                self._readings.take_roll(_number(value))


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
