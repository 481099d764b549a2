"""An analyser that speaks SCPI, in one of the `dialects`."""

import numpy as np

from scatd_hw.analysers.dialects import Dialect
from scatd_hw.analysers.driver import Driver, NotAsAsked, Stimulus, Traces
from scatd_hw.analysers.settings import Setting, number, stimulus_settings
from scatd_hw.port import MAX_REPLY_BYTES, Port, nonsense


class ScpiAnalyser(Driver):
    def __init__(self, dialect: Dialect, port: Port, stimulus: Stimulus) -> None:
        super().__init__(port, stimulus)
        self._dialect = dialect
        sense, self._trace = f"SENS{dialect.channel}", f"CALC{dialect.channel}:PAR"
        nodes = "FREQ:STAR", "FREQ:STOP", "SWE:POIN", "BWID"
        headers = f"SOUR{dialect.channel}:POW", *(f"{sense}:{node}" for node in nodes)
        self._settings = [*stimulus_settings(headers, stimulus), *dialect.fixed]
        if not dialect.named_trace:
            self._settings.append(Setting(f"{self._trace}:COUN", len(stimulus.parameters)))
            for n, parameter in enumerate(stimulus.parameters, 1):
                self._settings.append(Setting(f"{self._trace}{n}:DEF", parameter))

    def set_up(self) -> str:
        dialect = self._dialect
        name = self._ask("*IDN?")
        if name.count(",") < 3 or not name.isprintable():
            raise nonsense(name, "its maker, model, serial number and version")
        self._send("*CLS")
        for command in dialect.preset:
            self._complete(command)
        commands = [*dialect.hold, *self._stimulus.commands]
        if dialect.named_trace:
            commands.append("CALC:PAR:DEL:ALL")
            commands += [dialect.named_trace.format(s=s) for s in self._stimulus.parameters]
        for command in commands:
            self._obey(command)
        for setting in self._settings:
            self._obey(setting.command, setting.key)
        self._verify()
        return name

    def sweep(self) -> Traces:
        self._complete(self._dialect.trigger)
        traces = {}
        for n, parameter in enumerate(self._stimulus.parameters, 1):
            named = f"{self._trace}:SEL 'scatd_{parameter}'"
            self._send(named if self._dialect.named_trace else f"{self._trace}{n}:SEL")
            self._send(self._dialect.read)
            values = self._block() if self._dialect.binary else self._numbers()
            traces[parameter] = values.view(np.complex64)
        # Afterwards, so that a hand on the front panel spoils no sweep that is sent.
        self._verify()
        return traces

    def _verify(self) -> None:
        """Read everything back, in one exchange."""
        queries = [setting.query for setting in self._settings]
        if self._dialect.named_trace:
            queries.append(self._dialect.catalogue)
        self._send(";:".join([*queries, "SYST:ERR?"]))
        answers: list[str] = []
        while len(answers) <= len(queries):
            answers += self._line().split(";", len(queries) - len(answers))
        for setting, answer in zip(self._settings, answers, strict=False):
            setting.check(answer.strip())
        if self._dialect.named_trace:
            self._check_catalogue(answers[-2])
        if _is_error(answers[-1]):
            raise OSError(f"it reports {answers[-1]:.200}")

    def _check_catalogue(self, answer: str) -> None:
        words = answer.strip("\"' ").upper().split(",")
        listed = dict(zip(words[::2], words[1::2], strict=False))
        for parameter in self._stimulus.parameters:
            if listed.get(f"SCATD_{parameter}") != parameter:
                raise NotAsAsked(
                    f"the analyser has no trace of {parameter}, but {answer:.200}",
                    "Check the S-parameters under [analyser].",
                )

    def _obey(self, command: str, key: str = "") -> None:
        self._send(command)
        if _is_error(error := self._ask("SYST:ERR?")):
            raise NotAsAsked(
                f"the analyser answers `{command}` with {error:.200}",
                f"Give {key} a value that this instrument can take."
                if key
                else "Check model, the S-parameters and commands under [analyser].",
            )

    def _complete(self, command: str) -> None:
        self._send(command)
        if number(answer := self._ask("*OPC?")) != 1:
            raise nonsense(answer, "1")

    def _block(self) -> np.ndarray:
        """By its count of bytes, since they may hold a line feed."""
        count = 8 * self._stimulus.points
        start = self._port.read(2)
        if start[:1] != b"#" or not start[1:].isdigit():
            raise nonsense(start, "a block of data")
        if (digits := self._port.read(int(start[1:]))).lstrip(b"0") != b"%d" % count:
            raise nonsense(start + digits, f"a block of {count} bytes")
        data = self._port.read(count)
        if rest := self._line():
            raise nonsense(rest, "the end of the block")
        return np.frombuffer(data, "<f4")

    def _numbers(self) -> np.ndarray:
        line, count = self._line(MAX_REPLY_BYTES), 2 * self._stimulus.points
        try:
            return np.array(line.split(","), np.float32).reshape(count)
        except ValueError:
            raise nonsense(line, f"{count} numbers") from None

    def _ask(self, query: str) -> str:
        self._send(query)
        return self._line()

    def _send(self, command: str) -> None:
        self._port.send(f"{command}\n".encode())

    def _line(self, max_bytes: int = 4096) -> str:
        return self._port.read_until(b"\n", max_bytes).decode("ascii", "replace").strip()


def _is_error(answer: str) -> bool:
    return number(answer.partition(",")[0]) != 0
