"""A polarimetric sweep from a network analyser: one file, or one for each channel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scatd.files.analyser import citi, pna_csv, touchstone
from scatd.files.analyser.channels import Channels
from scatd.files.analyser.names import channel_of, format_of, named_ports
from scatd.files.analyser.traces import MAX_POINTS, SAVE_AGAIN, Axis, Trace, by_name
from scatd.text import TextError, plain_spaces, read_text
from scatd_protocol.errors import Refused
from scatd_protocol.fields import CHANNELS

MAX_BYTES = 16 * 2**20
MAX_LINES = 400_000
# Frequency errors, in steps. The first turns the farthest echo by 0.36 degrees.
NEGLIGIBLE_STEPS = 1e-3
MAX_ROUNDING_STEPS = 0.2  # a missing point moves its neighbours by about half a step or more
_UNMEASURED = 1e-9  # some analysers write a constant -200 dB for zero

_FOUR_FILES = "Give one file with all four channels, or four with vv, vh, hv, hh in their names."


@dataclass(frozen=True)
class Sweep:
    frequency_hz: NDArray[np.float64]  # evenly spaced, rising
    response: NDArray[np.complex128]  # [receive, transmit, frequency]; v = 0, h = 1
    notes: tuple[str, ...] = ()


def read_sweep(paths: Sequence[Path], channels: Channels | None = None) -> Sweep:
    """One file, or four in the order vv, vh, hv, hh."""
    channels, notes = channels or Channels(), []
    if len(paths) == 1 and named_ports(paths[0]) != 1 and not channels.repeats:
        with _naming(paths[0]):
            traces = _read(paths[0])
            names = channels.in_one_file(traces)
            rows = [_measured(traces, name) for name in names]
        if channels.names and names != channels.names:
            notes.append(f"{paths[0].name} has two ports, so port 1 is taken as v and 2 as h.")
        paths = [paths[0]] * len(CHANNELS)
    else:
        _require_four(paths)
        rows = []
        for channel, path in zip(CHANNELS, paths, strict=True):
            with _naming(path):
                traces = _read(path)
                rows.append(_measured(traces, channels.in_file_of(channel, traces)))
    for path, row in zip(paths, rows, strict=True):
        require_same_frequencies(row, rows[0], str(path), f"vv in {paths[0].name} has")
    response = np.array([row.response for row in rows]).reshape(2, 2, -1)
    return Sweep(rows[0].frequency_hz, response, tuple(notes))


def _require_four(paths: Sequence[Path]) -> None:
    named = tuple(map(channel_of, paths))
    if len(paths) != 4:
        missing = ", ".join(channel for channel in CHANNELS if channel not in named)
        cause = f"there is no file for {missing}" if missing else "a channel has two files"
    elif all(named) and named != tuple(CHANNELS):
        cause = f"the names say {', '.join(named)}, not vv, vh, hv, hh"
    else:
        return
    raise Refused(f"{', '.join(map(str, paths))}: {cause}", _FOUR_FILES)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Check the name, and that you may read it."
        raise Refused(f"{path}: {error.strerror}", remedy) from error
    except TextError as error:
        raise Refused(f"{path}: {error}", SAVE_AGAIN) from error
    except Refused as refusal:
        raise Refused(f"{path}: {refusal.reason}", refusal.remedy) from None


def _read(path: Path) -> dict[str, Trace]:
    if path.exists() and not path.is_file():
        raise Refused("it is not a file", _FOUR_FILES)
    text = plain_spaces(read_text(path, MAX_BYTES).content).lower()
    if text.count("\n") > MAX_LINES:
        raise Refused(f"it has more than {MAX_LINES:,} lines", f"Sweep {MAX_POINTS} or fewer.")
    match format_of(path):
        case "citi":
            return by_name(citi.parse(text))
        case "csv":
            return by_name(pna_csv.parse(text))
        case "touchstone":
            return by_name(touchstone.parse(text, named_ports(path)))
    raise Refused("it is neither Touchstone, a PNA's CSV nor a CITIfile", "Save it as Touchstone.")


def _measured(traces: dict[str, Trace], name: str) -> Sweep:
    values = traces[name].values
    if values is None:
        raise Refused(
            f"{name} is saved without its phase, or without its magnitude",
            "Save the data as real and imaginary, or as dB and angle; not as displayed.",
        )
    if (values == values[0]).all() and abs(values[0]) < _UNMEASURED:
        raise Refused(
            f"{name} is all zero, so not measured",
            "Measure all four channels. With an analyser that sends from one port only, "
            "save a file for each, with vv, vh, hv and hh in their names.",
        )
    return Sweep(_even_grid(traces[name].axis), values)


def _even_grid(axis: Axis) -> NDArray[np.float64]:
    printed_hz, remedy = axis.frequency_hz, "Use one linear sweep upwards, with no segments."
    steps_hz = np.diff(printed_hz)
    if printed_hz[0] < 0:
        raise Refused(f"line {axis.lines[0]}: the frequency is negative", remedy)
    if (steps_hz <= 0).any():
        line = axis.lines[int((steps_hz <= 0).argmax()) + 1]
        raise Refused(f"line {line}: the frequency does not rise", remedy)
    grid_hz, step_hz = np.linspace(printed_hz[0], printed_hz[-1], len(printed_hz), retstep=True)
    # Both the point and the ends of the grid are rounded.
    rounding_hz = (axis.last_digit_hz + axis.last_digit_hz[-1]) / 2
    allowed_hz = np.minimum(rounding_hz, MAX_ROUNDING_STEPS * step_hz) + NEGLIGIBLE_STEPS * step_hz
    if (np.abs(printed_hz - grid_hz) > allowed_hz).any():
        usual_hz = np.median(steps_hz)
        worst = int(np.abs(steps_hz - usual_hz).argmax())
        raise Refused(
            f"line {axis.lines[worst + 1]}: the frequencies are uneven: a step of "
            f"{steps_hz[worst]:.9g} Hz among steps of {usual_hz:.9g} Hz",
            f"{remedy} If it was one, save it with more digits.",
        )
    return grid_hz


def require_same_frequencies(sweep: Sweep, reference: Sweep, name: str, other_has: str) -> None:
    own_hz, wanted_hz = sweep.frequency_hz, reference.frequency_hz
    allowed_hz = NEGLIGIBLE_STEPS * (wanted_hz[1] - wanted_hz[0])
    if len(own_hz) != len(wanted_hz) or np.abs(own_hz - wanted_hz).max() > allowed_hz:
        raise Refused(
            f"{name}: its frequencies differ: it has {_span(own_hz)}, "
            f"but {other_has} {_span(wanted_hz)}",
            "Sweep the same frequencies each time. If the file is cut off, copy it again.",
        )


def _span(frequency_hz: NDArray[np.float64]) -> str:
    first_ghz, last_ghz = frequency_hz[[0, -1]] / 1e9
    return f"{len(frequency_hz)} points from {first_ghz:.11g} to {last_ghz:.11g} GHz"
