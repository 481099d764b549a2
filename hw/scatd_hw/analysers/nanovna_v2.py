"""A NanoVNA V2 or LiteVNA: registers, and a queue that its endless sweep fills."""

import numpy as np

from scatd_hw.analysers.driver import Driver, NotAsAsked, Traces, clamped
from scatd_hw.port import nonsense

_INDICATE, _READ_QUEUE = 0x0D, 0x18
_READ = {1: 0x10, 2: 0x11, 4: 0x12}  # by the count of bytes
_WRITE = {1: 0x20, 2: 0x21, 8: 0x23}
_START, _STEP, _POINTS, _VALUES, _MODE, _QUEUE = 0x00, 0x10, 0x20, 0x22, 0x26, 0x30
_HARDWARE, _FIRMWARE_MAJOR, _FIRMWARE_MINOR = 0xF2, 0xF3, 0xF4
_USB_MODE, _SCREEN_MODE = 0, 2
_RECORD = np.dtype([("waves", "<i4", 6), ("index", "<u2"), ("reserved", "V6")])
_MAX_RECORDS = 255  # in one read
_STALE_RECORDS = 4  # may have been under way as the queue was emptied
_WARM_UP_SWEEPS = 2  # in which older boards correct their own bridge


class NanoVnaV2(Driver):
    def set_up(self) -> str:
        stimulus = self._stimulus
        step_hz = round((stimulus.stop_hz - stimulus.start_hz) / (stimulus.points - 1))
        stop_hz = round(stimulus.start_hz) + step_hz * (stimulus.points - 1)
        if abs(stop_hz - stimulus.stop_hz) > stimulus.tolerance_hz:
            raise NotAsAsked(
                f"the analyser steps by whole hertz, and would end at {stop_hz} Hz",
                "Make that the top of the band under [radar].",
            )
        self._registers = {
            _START: (8, round(stimulus.start_hz)),
            _STEP: (8, step_hz),
            _POINTS: (2, stimulus.points),
            _VALUES: (2, 1),
        }
        self._port.send(bytes(8))  # ends half a command
        self._port.drain()
        self._port.send(bytes([_INDICATE]))
        if (answer := self._port.read(1)) != b"2":
            raise nonsense(answer, "the 2 of a NanoVNA V2")
        hardware, major, minor = self._read([_HARDWARE, _FIRMWARE_MAJOR, _FIRMWARE_MINOR], 1)
        self._write(_MODE, 1, _USB_MODE)
        for address, (size, value) in self._registers.items():
            self._write(address, size, value)
        for _ in range(_WARM_UP_SWEEPS):
            self.sweep()
        return f"NanoVNA V2 or LiteVNA, hardware {hardware}, firmware {major}.{minor}"

    def sweep(self) -> Traces:
        points = self._stimulus.points
        self._write(_QUEUE, 1, 0)
        # All is asked for at once, so that its short queue never overflows between reads.
        count = _STALE_RECORDS + points
        for done in range(0, count, _MAX_RECORDS):
            self._port.send(bytes([_READ_QUEUE, _QUEUE, min(count - done, _MAX_RECORDS)]))
        records = np.frombuffer(self._port.read(count * _RECORD.itemsize), _RECORD)[_STALE_RECORDS:]
        self._verify()
        records = records[self._order(records["index"].astype(int))]
        forward, reflected, transmitted = records["waves"].astype(float).view(complex).T
        if not forward.all():
            raise OSError("it measures no outgoing wave")
        return {"S11": reflected / forward, "S21": transmitted / forward}

    def release(self) -> None:
        self._write(_MODE, 1, _SCREEN_MODE)

    def _order(self, index: np.ndarray) -> np.ndarray:
        """A read starts anywhere in the sweep. Only the indices betray a clamped count."""
        expected, top = np.arange(len(index)), index.max()
        if not np.array_equal(index, (index[0] + expected) % (top + 1)) or top >= len(index):
            raise OSError("it has skipped points of its sweep")
        if top + 1 < len(index):
            raise clamped("[radar] samples", len(index), top + 1)
        return np.argsort(index)

    def _verify(self) -> None:
        for address, (size, value) in self._registers.items():
            addresses = [address, address + 4] if size == 8 else [address]
            if (got := int.from_bytes(self._read(addresses, min(size, 4)), "little")) != value:
                raise OSError(f"its register {address:#04x} holds {got} in place of {value}")

    def _read(self, addresses: list[int], size: int) -> bytes:
        self._port.send(b"".join(bytes([_READ[size], address]) for address in addresses))
        return self._port.read(size * len(addresses))

    def _write(self, address: int, size: int, value: int) -> None:
        self._port.send(bytes([_WRITE[size], address]) + value.to_bytes(size, "little"))
