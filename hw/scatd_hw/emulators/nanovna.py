"""The two kinds of NanoVNA, on pseudo-terminals."""

import struct
import time

import numpy as np

from scatd_hw.emulators.instrument import AnalyserEmulator, miscorrected
from scatd_hw.port import Port

_WIDEST_HZ = 4000
_V2_BANDWIDTH_HZ = 400  # as points a second
_V2_STALE_RECORDS = 2
_V2_FORWARD = 2**27


class NanoVnaHEmulator(AnalyserEmulator):
    """Unless the mask says otherwise, an earlier user's calibration is applied. Binary only."""

    max_points = 401

    def _power_on(self) -> None:
        self._divisor = 0

    def _answer(self, port: Port) -> bytes:
        line = port.read_until(b"\r")
        port.send(line + b"\r\n")
        match line.decode("ascii", "replace").split():
            case [] | ["resume"]:
                reply = b""
            case ["version"]:
                reply = b"1.2.40\r\n"
            case ["bandwidth", *words] if all(map(str.isdecimal, words)):
                self._divisor = int(words[0]) & 511 if words else self._divisor
                reply = b"bandwidth %d (%dHz)\r\n" % (self._divisor, self._bandwidth_hz)
            case ["scan", *words] if len(words) == 4 and all(map(str.isdecimal, words)):
                reply = self._scan(*map(int, words))
            case [unknown, *_]:
                reply = f"{unknown}?\r\n".encode()
        return reply + b"ch> "

    @property
    def _bandwidth_hz(self) -> int:
        return _WIDEST_HZ // (self._divisor + 1)

    def _scan(self, start_hz: int, stop_hz: int, points: int, mask: int) -> bytes:
        if not 0 < points <= self.max_points:
            return b"sweep points exceeds range %d\r\n" % self.max_points
        done_s = time.monotonic() + self._sweep_s(points, self._bandwidth_hz, ["S21"])
        frequency_hz = np.linspace(start_hz, stop_hz, points).round()
        columns = [frequency_hz.astype("<u4")] if mask & 1 else []
        for bit, parameter in (2, "S11"), (4, "S21"):
            if mask & bit:
                trace = self._measure(parameter, frequency_hz)
                columns.append((trace if mask & 56 == 56 else miscorrected(trace)).astype("<c8"))
        self._wait(done_s - time.monotonic())
        rows = np.hstack([column.view("u1").reshape(points, -1) for column in columns])
        return struct.pack("<HH", mask, points) + rows.tobytes()


class NanoVnaV2Emulator(AnalyserEmulator):
    """It sweeps without pause, so an emptied queue fills from any index, and with old points first.

    The register keeps a count of points that the sweep has clamped.
    """

    max_points = 1024

    def _power_on(self) -> None:
        self._registers = bytearray(256)
        self._registers[0xF0:0xF5] = 2, 1, 4, 1, 3
        struct.pack_into("<Q8xQ8xHH", self._registers, 0, 10**8, 10**6, 101, 1)
        self._traces = np.zeros((2, 1), complex)
        self._rng = np.random.default_rng(0)
        self._empty_queue()

    def _answer(self, port: Port) -> bytes:
        match operation := port.read(1)[0]:
            case 0x0D:
                return b"2"
            case 0x10 | 0x11 | 0x12:
                address = port.read(1)[0]
                return bytes(self._registers[address : address + 2 ** (operation - 0x10)])
            case 0x18:
                return self._records(port.read(2)[1])
            case 0x20 | 0x21 | 0x22 | 0x23:
                address, value = port.read(1)[0], port.read(2 ** (operation - 0x20))
                self._registers[address : address + len(value)] = value
                if address == 0x30:
                    self._empty_queue()
        return b""

    def _empty_queue(self) -> None:
        self._emptied_s, self._taken, self._old = time.monotonic(), 0, self._traces
        start_hz, step_hz, points = struct.unpack_from("<Q8xQ8xH", self._registers)
        frequency_hz = start_hz + step_hz * np.arange(
            np.clip(points, 2, self.max_points), dtype=float
        )
        self._traces = np.array([self._measure(name, frequency_hz) for name in ("S11", "S21")])
        self._first = self._rng.integers(len(frequency_hz))

    def _records(self, count: int) -> bytes:
        order = self._taken + np.arange(count)
        self._taken += count
        index = (self._first + order) % self._traces.shape[1]
        old = self._old[:, index % self._old.shape[1]]
        ratios = np.where(order < _V2_STALE_RECORDS, old, self._traces[:, index])
        forward = _V2_FORWARD * np.exp(2j * np.pi * self._rng.random(count))
        waves = np.column_stack([forward, *(forward * ratios)])
        records = np.zeros((count, 8), "<i4")
        records[:, :6], records[:, 6] = waves.view(float).round(), index
        done_s = self._emptied_s + self._sweep_s(self._taken, _V2_BANDWIDTH_HZ, ["S21"])
        self._wait(done_s - time.monotonic())
        return records.tobytes()
