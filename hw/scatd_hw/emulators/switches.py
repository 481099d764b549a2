"""Emulated switches, whose contacts take a while to follow their coils."""

import re
import time

from scatd_hw.emulators.instrument import InstrumentEmulator
from scatd_hw.port import Port

_RELAYS = 8


class SwitchEmulator(InstrumentEmulator):
    """`coils` may be changed at any time, as by a brown-out. Relays in `stuck` keep contact 0."""

    def __init__(self, address: str, travel_s: float = 0.02) -> None:
        super().__init__(address)
        self.travel_s = travel_s
        self.moves = 0
        self.stuck: set[int] = set()

    def contacts(self) -> str | None:
        """A digit for each relay, or None while one is on its way."""
        if time.monotonic() < self._settled_s:
            return None
        return "".join(str(0 if n in self.stuck else coil) for n, coil in enumerate(self.coils))

    def _power_on(self) -> None:
        self.coils, self._settled_s = [0] * _RELAYS, 0.0

    def _move(self, relay: int, position: int) -> None:
        if self.coils[relay] != position:
            self.coils[relay], self._settled_s = position, time.monotonic() + self.travel_s
            self.moves += 1


class NumatoEmulator(SwitchEmulator):
    def _answer(self, port: Port) -> bytes:
        line, reply = port.read_until(b"\r"), b""
        if line == b"ver":
            reply = b"00000008\n\r"
        elif found := re.fullmatch(rb"relay (on|off) ([0-7])", line):
            self._move(int(found[2]), int(found[1] == b"on"))
        elif found := re.fullmatch(rb"relay read ([0-7])", line):
            reply = b"on\n\r" if self.coils[int(found[1])] else b"off\n\r"
        return line + b"\n\r" + reply + b">"


class MiniCircuitsEmulator(SwitchEmulator):
    """Without its supply, it answers but moves nothing."""

    model = "RC-4SPDT-A18"
    has_supply = True

    def _greeting(self) -> bytes:
        return b"\n"

    def _answer(self, port: Port) -> bytes:
        line = port.read_until(b"\n").decode("ascii", "replace").strip()
        return f"{self._obey(line)}\n\r".encode()

    def _obey(self, line: str) -> str:
        if line == "MN?":
            return f"MN={self.model}"
        setting = r"SET([A-D])=([01])"
        if "SP4T" in self.model:
            setting = r"SP4T([AB]):STATE:([0-4])"
            if found := re.fullmatch(r"SP4T([AB]):STATE\?", line):
                return str(self.coils[ord(found[1]) - ord("A")])
        elif line == "SWPORT?":
            return str(sum(coil << relay for relay, coil in enumerate(self.coils)))
        if not (found := re.fullmatch(setting, line)):
            return "0"
        if not self.has_supply:
            return "2"
        self._move(ord(found[1]) - ord("A"), int(found[2]))
        return "1"
