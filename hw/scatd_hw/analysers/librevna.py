"""A LibreVNA, through the server of LibreVNA-GUI 1.6 or later."""

import numpy as np

from scatd_hw.analysers.driver import Driver, NotAsAsked, Stimulus, Traces
from scatd_hw.analysers.settings import Setting, number, stimulus_settings
from scatd_hw.port import MAX_REPLY_BYTES, Port, nonsense

_HEADERS = "STIM:LVL", "FREQ:START", "FREQ:STOP", "ACQ:POINTS", "ACQ:IFBW"
_FIXED = (
    Setting("DEV:MODE", "VNA"),
    Setting("VNA:SWEEP", "FREQUENCY"),
    Setting("VNA:SWEEPTYPE", "LIN"),
    Setting("VNA:ACQ:AVG", 1),
)
_FAULTS = {
    "DEV:STA:ADCOVER?": "its receiver is overloaded; lower power_dbm under [analyser]",
    "DEV:STA:UNLO?": "its oscillator is unlocked; check its reference and its supply",
}
_NO_DEVICE = "Not connected"
_ERROR_BITS = 16 | 32  # of *ESR?
_PRINTED_PRECISION = 1e-5  # six significant digits


class LibreVna(Driver):
    def __init__(self, port: Port, stimulus: Stimulus) -> None:
        super().__init__(port, stimulus)
        headers = tuple(f"VNA:{header}" for header in _HEADERS)
        self._settings = [*_FIXED, *stimulus_settings(headers, stimulus)]

    def set_up(self) -> str:
        if "LibreVNA" not in (name := self._ask("*IDN?")) or not name.isprintable():
            raise nonsense(name, "LibreVNA")
        if self._ask("DEV:CONN?") == _NO_DEVICE:
            self._send("DEV:CONN")
        self._require_device()
        self._ask("*ESR?")  # reading it clears it
        commands = [setting.command for setting in self._settings]
        commands += ["VNA:CAL:RESET", *self._stimulus.commands]
        present = self._ask("VNA:TRAC:LIST?").split(",")
        for parameter in self._stimulus.parameters:
            if (trace := _trace(parameter)) not in present:
                commands.append(f"VNA:TRAC:NEW {trace}")
            commands.append(f"VNA:TRAC:PARAM {trace} {parameter}")
            commands += [f"VNA:TRAC:TYPE {trace} OVERWRITE", f"VNA:TRAC:RESUME {trace}"]
        for command in commands:
            self._send(command)
            if int(number(self._ask("*ESR?"))) & _ERROR_BITS:
                raise NotAsAsked(
                    f"the analyser refuses `{command}`",
                    "Check the S-parameters and commands under [analyser], and that "
                    "LibreVNA-GUI is of version 1.6 or later.",
                )
        self._verify()
        return name

    def sweep(self) -> Traces:
        # Not VNA:ACQ:FIN?, which can stay true from the sweep before.
        self._send("VNA:ACQ:SINGLE TRUE")
        if number(answer := self._ask("*OPC?")) != 1:
            raise nonsense(answer, "1")
        traces = {parameter: self._read(parameter) for parameter in self._stimulus.parameters}
        self._verify()
        for query, fault in _FAULTS.items():
            if self._ask(query) != "FALSE":
                raise OSError(fault)
        return traces

    def _verify(self) -> None:
        self._require_device()
        for setting in self._settings:
            setting.check(self._ask(setting.query))
        for parameter in self._stimulus.parameters:
            for node, value in ("PARAM", parameter), ("PAUSED", "FALSE"), ("TYPE", "OVERWRITE"):
                answer = self._ask(f"VNA:TRAC:{node}? {_trace(parameter)}")
                Setting(f"VNA:TRAC:{node} {_trace(parameter)}", value).check(answer)

    def _require_device(self) -> None:
        if self._ask("DEV:CONN?") == _NO_DEVICE:
            raise OSError("LibreVNA-GUI answers, but finds no device; check the USB cable")

    def _read(self, parameter: str) -> np.ndarray:
        stimulus = self._stimulus
        line = self._ask(f"VNA:TRAC:DATA? {_trace(parameter)}", MAX_REPLY_BYTES)
        try:
            words = line.replace("[", "").replace("]", "").split(",")
            frequency_hz, real, imaginary = np.array(words, float).reshape(stimulus.points, 3).T
        except ValueError:
            raise nonsense(line, f"{stimulus.points} points") from None
        tolerance = _PRINTED_PRECISION, stimulus.tolerance_hz
        if not np.allclose(frequency_hz, stimulus.frequency_hz, *tolerance):
            raise OSError("its trace is at other frequencies than were set")
        return real + 1j * imaginary

    def _ask(self, query: str, max_bytes: int = 4096) -> str:
        self._send(query)
        return self._port.read_until(b"\n", max_bytes).decode("ascii", "replace").strip()

    def _send(self, command: str) -> None:
        # Without the colon, a command goes on from the branch of the one before.
        self._port.send(f"{'' if command.startswith(('*', ':')) else ':'}{command}\n".encode())


def _trace(parameter: str) -> str:
    return f"SCATD_{parameter}"
