"""A Numato USB relay board: it echoes a command, answers, and prompts with >."""

from scatd_hw.port import nonsense
from scatd_hw.switches.driver import Switch

_POSITIONS = ("off", "on")


class Numato(Switch):
    def set_up(self) -> str:
        self._port.send(b"\r")  # ends half a command
        self._port.drain()
        return f"a Numato board, firmware {self._ask('ver')!r:.20}"

    def read(self) -> str:
        state = ""
        for relay in range(self._relays):
            if (answer := self._ask(f"relay read {relay}")) not in _POSITIONS:
                raise nonsense(answer, f"on or off for relay {relay}")
            state += str(_POSITIONS.index(answer))
        return state

    def _set_relay(self, relay: int, position: int) -> None:
        self._ask(f"relay {_POSITIONS[position]} {relay}")

    def _ask(self, command: str) -> str:
        self._port.send(f"{command}\r".encode())
        reply = self._port.read_until(b">").decode("ascii", "replace").strip()
        if not reply.startswith(command):
            raise nonsense(reply, f"the echo of `{command}`")
        return reply.removeprefix(command).strip()
