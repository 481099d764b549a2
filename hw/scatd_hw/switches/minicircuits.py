"""A Mini-Circuits RC switch box, on its Telnet port. Its switch A is relay 0."""

import re

from scatd_hw.port import nonsense
from scatd_hw.switches.driver import Switch

_LETTERS = "ABCDEFGH"


class MiniCircuits(Switch):
    """A digit is 0 or 1 for a two-way switch, and the port's number for an SP4T or SP6T."""

    def set_up(self) -> str:
        self._port.drain()
        if not (model := self._ask("MN?")).startswith("MN=") or not model.isprintable():
            raise nonsense(model, "its model; it must have no password")
        found = re.search(r"SP[468]T", model)
        self._multi_way = found[0] if found else None
        return f"a Mini-Circuits {model.removeprefix('MN='):.40}"

    def read(self) -> str:
        if self._multi_way:
            queries = (f"{self._multi_way}{letter}:STATE?" for letter in _LETTERS[: self._relays])
            return "".join(str(self._number(query)) for query in queries)
        bits = self._number("SWPORT?")
        return "".join(str(bits >> relay & 1) for relay in range(self._relays))

    def _set_relay(self, relay: int, position: int) -> None:
        command = f"SET{_LETTERS[relay]}={position}"
        if self._multi_way:
            command = f"{self._multi_way}{_LETTERS[relay]}:STATE:{position}"
        if (answer := self._ask(command)) != "1":
            remedy = "check its 24 V supply, and the states under [switch]"
            raise OSError(f"it answers `{command}` with {answer!r:.40}; {remedy}")

    def _number(self, query: str) -> int:
        if not (answer := self._ask(query)).isdecimal():
            raise nonsense(answer, "a number")
        return int(answer)

    def _ask(self, command: str) -> str:
        self._port.send(f"{command}\r\n".encode())
        # A reply ends in CR LF or in LF CR, and a late greeting is an empty line.
        reply = self._port.read_until(b"\n").strip() or self._port.read_until(b"\n").strip()
        return reply.decode("ascii", "replace")
