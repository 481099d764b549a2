"""NMEA 0183 sentences into readings: GGA, RMC, HDT, THS and XDR from any talker, and PASHR."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from scatd_hw.devices.readings import MAX_SPEED_M_S, Readings, within

# Searched for, since a receiver may put binary messages between its sentences.
SENTENCE = re.compile(
    rb"\$((?:(?!P)[A-Z][A-Z0-9](?:GGA|RMC|HDT|THS|XDR)|PASHR),[ -#%-)+-~]{,250})\*([0-9A-Fa-f]{2})"
)
# pynmeagps would take 75 minutes, or no hemisphere, for a position.
_POSITION = re.compile(r"\d\d[0-5]\d\.\d*,[NS],\d{3}[0-5]\d\.\d*,[EW]")
_KNOT_M_S = 1852 / 3600


class NmeaParser:
    """Only the fields in use are converted, since makers take liberties with the others.

    Without `takes_fix`, GGA and RMC can only cast doubt on a fix that comes another way.
    """

    wanted = SENTENCE

    def __init__(self, readings: Readings, takes_fix: bool = True) -> None:
        self._readings, self._takes_fix = readings, takes_fix

    def take(self, line: bytes) -> bool:
        """Whether the line made sense."""
        from pynmeagps import calc_checksum

        if not (found := SENTENCE.search(line)):
            return False
        content, checksum = found[1].decode(), found[2].decode().upper()
        if calc_checksum(content) != checksum:
            return False
        address, *fields = content.split(",")
        takers = {
            "GGA": self._gga,
            "RMC": self._rmc,
            "HDT": self._hdt,
            "THS": self._ths,
            "XDR": self._xdr,
            "SHR": self._pashr,
        }
        takers[address[2:]]([*fields, *[""] * 13])
        return True

    def _gga(self, fields: list[str]) -> None:
        valid = fields[5] in {"1", "2", "3", "4", "5", "9"}  # 9 has satellite corrections
        self._readings.weigh("GGA", fields[0] if valid else "", fields[5] in {"6", "7", "8"})
        if self._position(fields[1:5], valid):
            self._readings.take_altitude(_number(fields[8]) if fields[9] == "M" else None)

    def _rmc(self, fields: list[str]) -> None:
        from pynmeagps import date2utc, time2utc

        valid = fields[1] == "A" and fields[11] != "N"
        self._readings.weigh("RMC", fields[0] if valid else "", fields[11] in {"E", "M", "S"})
        if not self._position(fields[2:6], valid):
            return
        knots = within(_number(fields[6]), 0, MAX_SPEED_M_S / _KNOT_M_S)
        self._readings.speed_m_s.set(None if knots is None else knots * _KNOT_M_S)
        with suppress(TypeError):  # what they cannot read comes back as text
            self._readings.take_time(
                datetime.combine(date2utc(fields[8]), time2utc(fields[0]), UTC)
            )

    def _position(self, fields: list[str], valid: bool) -> bool:
        from pynmeagps import dmm2ddd

        if not self._takes_fix:
            return False
        latitude, north, longitude, east = fields
        latitude, longitude = (it if "." in it else f"{it}." for it in (latitude, longitude))
        if valid and _POSITION.fullmatch(f"{latitude},{north},{longitude},{east}"):
            return self._readings.take_position(
                dmm2ddd(latitude) * (1 if north == "N" else -1),
                dmm2ddd(longitude) * (1 if east == "E" else -1),
            )
        self._readings.lose_fix()
        return False

    def _hdt(self, fields: list[str]) -> None:
        self._readings.take_heading(_number(fields[0]) if fields[1] == "T" else None)

    def _ths(self, fields: list[str]) -> None:
        """Its other modes are estimated, manual, simulated and invalid."""
        self._readings.take_heading(_number(fields[0]) if fields[1] == "A" else None)

    def _pashr(self, fields: list[str]) -> None:
        stamp, heading, reference, roll, pitch = fields[:5]
        if stamp[:1].isalpha():  # Ashtech's own sentences share the name
            return
        self._readings.weigh("PASHR", stamp)
        if reference == "T":
            self._readings.take_heading(_number(heading))
        self._readings.take_roll(_number(roll))
        self._readings.take_pitch(_number(pitch))

    def _xdr(self, fields: list[str]) -> None:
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
