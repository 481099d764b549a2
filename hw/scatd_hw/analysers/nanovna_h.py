"""A NanoVNA-H or H4 with DiSlord's firmware: a shell that echoes, answers and prompts."""

import re
import struct

import numpy as np

from scatd_hw.analysers.driver import Driver, NotAsAsked, Traces, clamped
from scatd_hw.port import nonsense

_PROMPT = b"ch> "
_MASK_BITS = {"S11": 2, "S21": 4}
# Frequencies; no calibration, electrical delay or S21 offset; binary.
_RAW_BINARY_MASK = 1 | 8 | 16 | 32 | 128
_BANDWIDTH_TOLERANCE = 0.05  # it divides its widest by a whole number
_FIRMWARE = "Check [radar] samples (101 at most, or 401 on an H4), or update its firmware."


class NanoVnaH(Driver):
    def set_up(self) -> str:
        self._port.send(b"\r")  # ends half a command
        self._port.drain()
        version = self._ask("version")
        divisor, bandwidth_hz = self._bandwidth()
        wanted = round(divisor * bandwidth_hz / self._stimulus.if_bandwidth_hz)
        self._ask(f"bandwidth {min(max(wanted, 1), 512) - 1}")
        self._verify()
        return f"NanoVNA-H, firmware {version!r:.40}"

    def sweep(self) -> Traces:
        stimulus = self._stimulus
        parameters = [name for name in _MASK_BITS if name in stimulus.parameters]
        mask = _RAW_BINARY_MASK + sum(_MASK_BITS[name] for name in parameters)
        command = f"scan {stimulus.start_hz:.0f} {stimulus.stop_hz:.0f} {stimulus.points} {mask}"
        self._send(command)
        if (header := self._port.read(4)) != struct.pack("<HH", mask, stimulus.points):
            # A complaint is prose, and so are the numbers of firmware without the binary form.
            text = (header + self._port.read_until(b"\n")).decode("ascii", "replace").strip()
            raise NotAsAsked(f"the analyser answers `{command}` with {text!r:.80}", _FIRMWARE)
        record = np.dtype([("frequency_hz", "<u4"), *((name, "<c8") for name in parameters)])
        records = np.frombuffer(self._port.read(stimulus.points * record.itemsize), record)
        if rest := self._port.read_until(_PROMPT).strip():
            raise nonsense(rest, "its prompt")
        if np.abs(records["frequency_hz"] - stimulus.frequency_hz).max() > stimulus.tolerance_hz:
            raise OSError("its sweep is at other frequencies than were set")
        self._verify()
        return {name: records[name] for name in parameters}

    def release(self) -> None:
        self._port.send(b"resume\r")

    def _verify(self) -> None:
        asked_hz, got_hz = self._stimulus.if_bandwidth_hz, self._bandwidth()[1]
        if abs(got_hz - asked_hz) > _BANDWIDTH_TOLERANCE * asked_hz:
            raise clamped("[analyser] if_bandwidth_hz", asked_hz, got_hz)

    def _bandwidth(self) -> tuple[int, int]:
        """The divisor of its widest bandwidth, and the bandwidth in hertz."""
        if not (found := re.search(r"(\d+) \((\d+)Hz\)", answer := self._ask("bandwidth"))):
            raise NotAsAsked(
                f"the analyser answers `bandwidth` with {answer!r:.80}", "Update its firmware."
            )
        return int(found[1]) + 1, int(found[2])

    def _ask(self, command: str) -> str:
        self._send(command)
        return self._port.read_until(_PROMPT).decode("ascii", "replace").strip()

    def _send(self, command: str) -> None:
        self._port.send(f"{command}\r".encode())
        if (echo := self._port.read_until(b"\r\n")) != command.encode():
            raise nonsense(echo, f"the echo of `{command}`")
