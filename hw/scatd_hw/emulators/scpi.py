"""A SCPI network analyser on loopback, with the traps of a real one.

It clamps without complaint, starts with an earlier user's corrections on, and gives the sweep
before to whoever does not wait.
"""

import re
import time

import numpy as np

from scatd_hw.emulators.instrument import AnalyserEmulator, Measure, miscorrected
from scatd_hw.emulators.scpi_families import BANDWIDTHS_HZ, POWER_DBM, Family
from scatd_hw.port import Port

_COMMON = {
    "*IDN?": "identity",
    "*RST": "preset",
    "*CLS": "clear",
    "*OPC?": "complete",
    "SYST:ERR?": "error",
}
_CORRECTIONS = "SENS:CORR:STAT", "SENS:CORR:USER", "CALC:CORR:EDEL:TIME"
_UNDEFINED, _ILLEGAL = '-113,"Undefined header"', '-224,"Illegal parameter value"'
_CONFLICT, _IGNORED = '-221,"Settings conflict"', '-211,"Trigger ignored"'


class _Error(Exception):
    pass


class ScpiEmulator(AnalyserEmulator):
    """`settings` and `traces` may be changed at any time, as from the front panel."""

    def __init__(self, family: Family, address: str, measure: Measure, pace: float = 1.0) -> None:
        super().__init__(address, measure, pace)
        self._family = family

    def _power_on(self) -> None:
        self._errors: list[str] = []
        self._do_preset()
        self.settings |= self._family.left_on

    def _answer(self, port: Port) -> bytes:
        replies, branch = [], ""
        for command in port.read_until(b"\n").decode("ascii", "replace").split(";"):
            header, _, arguments = command.strip().partition(" ")
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else branch + header
                branch = header[: header.rfind(":") + 1]
            try:
                reply = self._obey(
                    header.upper(), [it.strip("'\" ") for it in arguments.split(",")]
                )
            except _Error as error:
                self._errors.append(str(error))
            except (ValueError, LookupError):
                self._errors.append(_ILLEGAL)
            else:
                if reply is not None:
                    replies.append(reply.encode() if isinstance(reply, str) else reply)
        return b";".join(replies) + b"\n" if replies else b""

    def _obey(self, header: str, arguments: list[str]) -> str | bytes | None:
        if not self._family.numbered_channels and re.match(r"[A-Z]+\d", header):
            raise _Error(_UNDEFINED)
        numbered = re.search(r":PAR[A-Z]*(\d+)", header)
        self._numbered, self._arguments = numbered[1] if numbered else "1", arguments
        header = re.sub(r"([A-Z]+)\d*", lambda node: _short(node[1]), header)
        if header.startswith("CALC") and self.settings.get("INST:SEL", "NA") != "NA":
            raise _Error(_CONFLICT)
        if action := _COMMON.get(header) or self._family.actions.get(header):
            return getattr(self, f"_do_{action}")()
        if header.removesuffix("?") not in self.settings:
            raise _Error(_UNDEFINED)
        if header.endswith("?"):
            return self.settings[header[:-1]]
        self.settings[header] = self._taken(header, ",".join(arguments).upper())
        return None

    def _taken(self, header: str, value: str) -> str:
        """What a setting becomes."""
        family = self._family
        match header:
            case "SENS:FREQ:STAR" | "SENS:FREQ:STOP":
                return f"{np.clip(float(value), *family.band_hz):+.11E}"
            case "SENS:SWE:POIN":
                return f"{min(max(int(value), 2), family.max_points):+d}"
            case "SENS:BWID":
                wide_enough = (hz for hz in BANDWIDTHS_HZ if hz >= float(value))
                return f"{next(wide_enough, BANDWIDTHS_HZ[-1]):+.11E}"
            case "SOUR:POW":
                return f"{np.clip(float(value), *POWER_DBM):+.11E}"
            case "FORM" | "FORM:DATA" if value not in family.formats:
                raise _Error(_ILLEGAL)
        return {"ON": "1", "OFF": "0"}.get(value, value)

    def _do_identity(self) -> str:
        return self._family.identity

    def _do_ports(self) -> str:
        return str(self._family.ports)

    def _do_preset(self) -> None:
        self.settings = dict(self._family.preset)
        self.traces, self._selected = {"1": "S11"}, "1"
        self._held: dict[str, np.ndarray] = {}
        self._coming, self._done_s, self._awaited = self._held, 0.0, False

    def _do_clear(self) -> None:
        self._errors.clear()

    def _do_error(self) -> str:
        return self._errors.pop(0) if self._errors else '+0,"No error"'

    def _do_complete(self) -> str:
        if self._awaited:
            self._wait(self._done_s - time.monotonic())
        return "+1"

    def _do_create(self) -> None:
        name, parameter = self._arguments
        self.traces[name], self._selected = self._checked(parameter), name

    def _do_delete(self) -> None:
        del self.traces[self._arguments[0]]

    def _do_delete_all(self) -> None:
        self.traces.clear()

    def _do_catalogue(self) -> str:
        listed = ",".join(f"{name},{parameter}" for name, parameter in self.traces.items())
        return self._family.quote + listed + self._family.quote

    def _do_select_by_name(self) -> None:
        self._select(self._arguments[0])

    def _do_select_by_number(self) -> None:
        self._select(self._numbered)

    def _do_selected(self) -> str:
        return self._family.quote + self._selected + self._family.quote

    def _do_set_count(self) -> None:
        count = min(int(self._arguments[0]), self._family.max_traces)
        self.traces = {str(n): self.traces.get(str(n), "S11") for n in range(1, count + 1)}

    def _do_count(self) -> str:
        return f"{len(self.traces):+d}"

    def _do_define(self) -> None:
        self._select(self._numbered)
        self.traces[self._numbered] = self._checked(self._arguments[0])

    def _do_definition(self) -> str:
        return self.traces[self._numbered]

    def _do_sweep_mode(self) -> None:
        if (mode := self._arguments[0]) == "SING":
            self._do_start()
        self.settings["SENS:SWE:MODE"] = "HOLD" if mode == "SING" else mode

    def _do_bus_trigger(self) -> None:
        if (self.settings["TRIG:SOUR"], self.settings["INIT:CONT"]) != ("BUS", "1"):
            raise _Error(_IGNORED)
        self._do_start()

    def _do_unawaited_trigger(self) -> None:
        self._do_bus_trigger()
        self._awaited = False

    def _do_start(self) -> None:
        started_s, frequency_hz = time.monotonic(), self._frequency_hz()
        parameters, bandwidth_hz = list(self.traces.values()), float(self.settings["SENS:BWID"])
        self._held = self._latest()
        self._coming = {name: self._measure(name, frequency_hz) for name in parameters}
        self._done_s = started_s + self._sweep_s(len(frequency_hz), bandwidth_hz, parameters)
        self._awaited = True

    def _do_frequencies(self) -> bytes:
        return self._formatted(self._frequency_hz())

    def _do_data(self) -> bytes:
        parameter, frequency_hz = self.traces[self._selected], self._frequency_hz()
        header, value = self._family.free_run
        if self.settings[header] == value:
            trace = self._measure(parameter, frequency_hz)
        else:
            trace = self._latest().get(parameter, 0 * frequency_hz)
        if any(float(self.settings.get(header, 0)) for header in _CORRECTIONS):
            trace = miscorrected(trace)
        return self._formatted(trace.astype(complex).view(float))

    def _latest(self) -> dict[str, np.ndarray]:
        return self._coming if time.monotonic() >= self._done_s else self._held

    def _frequency_hz(self) -> np.ndarray:
        start_hz, stop_hz = (float(self.settings[f"SENS:FREQ:{end}"]) for end in ("STAR", "STOP"))
        return np.linspace(start_hz, stop_hz, int(self.settings["SENS:SWE:POIN"]))

    def _formatted(self, values: np.ndarray) -> bytes:
        kind = self._family.formats[self.settings.get("FORM") or self.settings["FORM:DATA"]]
        if not kind:
            return ",".join(map("{:+.11E}".format, values.tolist())).encode()
        order = ">" if self.settings.get("FORM:BORD") == "NORM" else "<"
        data = values.astype(order + kind).tobytes()
        return b"#%d%d%b" % (len(str(len(data))), len(data), data)

    def _select(self, name: str) -> None:
        if name not in self.traces:
            raise _Error(_ILLEGAL)
        self._selected = name

    def _checked(self, parameter: str) -> str:
        if not re.fullmatch(f"S[1-{self._family.ports}]{{2}}", parameter):
            raise _Error(_ILLEGAL)
        return parameter


def _short(node: str) -> str:
    """SCPI's rule: four letters, or three if the fourth is a vowel."""
    return node if len(node) <= 4 else node[: 3 if node[3] in "AEIOU" else 4]
