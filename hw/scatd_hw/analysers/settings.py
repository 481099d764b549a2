"""A setting that is written as text and read back."""

import math
from typing import NamedTuple

from scatd_hw.analysers.driver import NotAsAsked, Stimulus, clamped
from scatd_hw.port import nonsense

_BANDWIDTH_TOLERANCE = 0.01
_POWER_TOLERANCE_DB = 0.05


class Setting(NamedTuple):
    header: str
    value: float | str  # text is in the short form that the instrument answers with
    key: str = ""  # of the configuration
    tolerance: float = 0.0

    @property
    def command(self) -> str:
        value = self.value if isinstance(self.value, str) else f"{self.value:.12g}"
        return f"{self.header} {value}"

    @property
    def query(self) -> str:
        return f"{self.header}?"

    def check(self, answer: str) -> None:
        if isinstance(self.value, str):
            holds = _bare(answer) == _bare(self.value)
        else:
            holds = abs((got := number(answer)) - self.value) <= self.tolerance
            if not holds and self.key:
                raise clamped(self.key, self.value, got)
        if not holds:
            raise NotAsAsked(
                f"after `{self.command}`, the analyser has {answer!r:.60}",
                "Check model, the S-parameters and commands under [analyser].",
            )


def stimulus_settings(headers: tuple[str, ...], stimulus: Stimulus) -> list[Setting]:
    """`headers` are those of the power, start, stop, points and bandwidth."""
    power, start, stop, points, bandwidth = headers
    bandwidth_hz, band = stimulus.if_bandwidth_hz, "[radar] start_hz or stop_hz"
    return [
        Setting(power, stimulus.power_dbm, "[analyser] power_dbm", _POWER_TOLERANCE_DB),
        Setting(start, stimulus.start_hz, band, stimulus.tolerance_hz),
        Setting(stop, stimulus.stop_hz, band, stimulus.tolerance_hz),
        Setting(points, stimulus.points, "[radar] samples"),
        Setting(
            bandwidth,
            bandwidth_hz,
            "[analyser] if_bandwidth_hz",
            _BANDWIDTH_TOLERANCE * bandwidth_hz,
        ),
    ]


def number(answer: str) -> float:
    try:
        value = float(answer)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise nonsense(answer, "a number")
    return value


def _bare(text: str) -> str:
    return text.upper().translate(dict.fromkeys(map(ord, "\"'+ ")))
