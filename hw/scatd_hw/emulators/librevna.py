"""LibreVNA-GUI's server on loopback: no error queue, no reply to a failed query, and only text."""

import time

import numpy as np

from scatd_hw.emulators.instrument import AnalyserEmulator, miscorrected
from scatd_hw.port import Port

_COMMAND_ERROR = 32
_LIMITS = {
    "VNA:FREQ:START": (1e5, 6e9),
    "VNA:FREQ:STOP": (1e5, 6e9),
    "VNA:ACQ:POINTS": (2, 4501),
    "VNA:ACQ:IFBW": (10, 50_000),
    "VNA:ACQ:AVG": (1, 99),
    "VNA:STIM:LVL": (-42, -10),
}
_PARAMETERS = "S11", "S12", "S21", "S22"


class LibreVnaEmulator(AnalyserEmulator):
    """`has_device` and `settings` may be changed at any time."""

    has_device = True

    def _power_on(self) -> None:
        self.settings = {header: str(low) for header, (low, _) in _LIMITS.items()}
        self.settings |= {"DEV:MODE": "SA", "VNA:SWEEP": "POWER", "VNA:SWEEPTYPE": "LOG"}
        self.settings |= {"DEV:STA:ADCOVER": "FALSE", "DEV:STA:UNLO": "FALSE"}
        self._traces = {name: _new_trace(name) for name in _PARAMETERS}
        self._held: dict[str, np.ndarray] = {}
        self._coming, self._done_s = self._held, 0.0
        self._events, self._connected, self._calibrated = 0, False, True

    def _answer(self, port: Port) -> bytes:
        header, *words = port.read_until(b"\n").decode("ascii", "replace").upper().split(" ")
        try:
            reply = self._obey(header.removeprefix(":"), words)
        except (LookupError, ValueError):
            self._events |= _COMMAND_ERROR
            return b""
        return b"" if reply is None else f"{reply}\n".encode()

    def _obey(self, header: str, words: list[str]) -> str | None:
        if header.startswith("VNA:TRAC:"):
            return self._obey_for_trace(header.removeprefix("VNA:TRAC:"), words)
        match header:
            case "*IDN?":
                return "LibreVNA,LibreVNA-GUI,emulated,1.6.5"
            case "*ESR?":
                events, self._events = self._events, 0
                return str(events)
            case "*OPC?":
                self._wait(self._done_s - time.monotonic())
                return "1"
            case "VNA:ACQ:FIN?":
                return "TRUE"  # still, from the sweep before
            case "DEV:CONN?":
                return "emulated" if self._connected and self.has_device else "Not connected"
            case "DEV:CONN":
                self._connected = self.has_device
            case "VNA:CAL:RESET":
                self._calibrated = False
            case "VNA:ACQ:SINGLE":
                self._start()
            case _ if header in _LIMITS:
                self.settings[header] = f"{np.clip(float(words[0]), *_LIMITS[header]):.12g}"
            case _ if header in self.settings:
                self.settings[header] = words[0]
            case _:
                return self.settings[header.removesuffix("?")]
        return None

    def _obey_for_trace(self, header: str, words: list[str]) -> str | None:
        match header, words:
            case "LIST?", []:
                return ",".join(self._traces)
            case "NEW", [name]:
                self._traces[name] = _new_trace("S11")
            case "RESUME", [name]:
                self._traces[name]["PAUSED"] = "FALSE"
            case "DATA?", [name]:
                return self._data(self._traces[name]["PARAM"])
            case "PARAM" | "TYPE", [name, value] if header == "TYPE" or value in _PARAMETERS:
                self._traces[name][header] = value
            case _, [name]:
                return self._traces[name][header.removesuffix("?")]
            case _:
                raise ValueError(header)
        return None

    def _start(self) -> None:
        started_s, frequency_hz = time.monotonic(), self._frequency_hz()
        bandwidth_hz = float(self.settings["VNA:ACQ:IFBW"])
        if self._connected and self.has_device:
            self._held = self._coming
            self._coming = {name: self._measure(name, frequency_hz) for name in _PARAMETERS}
            self._done_s = started_s + self._sweep_s(
                len(frequency_hz), bandwidth_hz, [*_PARAMETERS]
            )

    def _data(self, parameter: str) -> str:
        traces = self._coming if time.monotonic() >= self._done_s else self._held
        if not traces:
            return "EMPTY"
        trace = miscorrected(traces[parameter]) if self._calibrated else traces[parameter]
        points = zip(self._frequency_hz().tolist(), trace.tolist(), strict=True)
        return ",".join(f"[{hz:.6g},{value.real:.6g},{value.imag:.6g}]" for hz, value in points)

    def _frequency_hz(self) -> np.ndarray:
        start_hz, stop_hz = (float(self.settings[f"VNA:FREQ:{end}"]) for end in ("START", "STOP"))
        return np.linspace(start_hz, stop_hz, int(self.settings["VNA:ACQ:POINTS"]))


def _new_trace(parameter: str) -> dict[str, str]:
    return {"PARAM": parameter, "TYPE": "OVERWRITE", "PAUSED": "FALSE"}
