"""A polarimetric sweep from a network analyser: one two-port file, or four one-port files."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scatd.files.touchstone_syntax import SAVE_AGAIN, Network, parse
from scatd.text import TextError, read_text
from scatd_protocol.errors import Refused
from scatd_protocol.fields import CHANNELS

MAX_BYTES = 16 * 2**20
# Frequency errors, in steps. The first turns the farthest echo by 0.36 degrees.
NEGLIGIBLE_STEPS = 1e-3
MAX_ROUNDING_STEPS = 0.2  # a missing point moves its neighbours by about half a step or more
_UNMEASURED = 1e-9  # some analysers write a constant -200 dB for zero

_TOKENS = (re.compile(r"(?<![a-z])[vh]{2}(?![a-z])", re.I), re.compile(r"[vh]{2}(?![vh])", re.I))
_FOUR_FILES = "Give one two-port file, or four one-port files with vv, vh, hv, hh in their names."


@dataclass(frozen=True)
class Sweep:
    frequency_hz: NDArray[np.float64]  # evenly spaced, rising
    response: NDArray[np.complex128]  # [receive, transmit, frequency]; v = 0, h = 1


def read_sweep(paths: Sequence[Path], v_port: int = 1) -> Sweep:
    """One two-port file with v on `v_port`, or one-port files in the order vv, vh, hv, hh."""
    if v_port not in (1, 2):
        raise Refused(f"there is no port {v_port}", "The v port is 1 or 2.")
    if len(paths) == 1 and _named_ports(paths[0]) != 1:
        sweep = _read(paths[0], ports=2)
        return (
            sweep if v_port == 1 else Sweep(sweep.frequency_hz, sweep.response[::-1, ::-1].copy())
        )
    if len(paths) != 4:
        present = {_split(path)[1] for path in paths}
        missing = ", ".join(channel for channel in CHANNELS if channel not in present)
        cause = f"there is no file for {missing}" if missing else "a channel has two files"
        raise Refused(f"{', '.join(map(str, paths))}: {cause}", _FOUR_FILES)
    named = tuple(_split(path)[1] for path in paths)
    if all(named) and named != tuple(CHANNELS):
        cause = f"the names say {', '.join(named)}, not vv, vh, hv, hh"
        raise Refused(f"{', '.join(map(str, paths))}: {cause}", _FOUR_FILES)
    sweeps = [_read(path, ports=1) for path in paths]
    for path, sweep in zip(paths, sweeps, strict=True):
        _require_same(sweep, sweeps[0], str(path), f"{paths[0].name} has")
    response = np.array([sweep.response for sweep in sweeps]).reshape(2, 2, -1)
    return Sweep(sweeps[0].frequency_hz, response)


def require_same_frequencies(sweep: Sweep, reference: Sweep, name: str) -> None:
    """Refuse `sweep`, called `name`, unless it has the frequencies of the sphere's sweep."""
    _require_same(sweep, reference, name, "the sphere's sweep has")


def group_files(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """The files of each sweep, complete or not, under a name that no other sweep has."""
    groups: dict[tuple[Path, tuple[str, ...]], list[Path]] = {}
    for path in dict.fromkeys(paths):
        groups.setdefault((path.parent, _split(path)[0]), []).append(path)
    named: dict[str, list[Path]] = {}
    taken: set[str] = set()
    for (folder, parts), files in groups.items():
        around = "_".join(filter(None, (part.strip("_-. ") for part in parts)))
        stem = around if len(parts) == 2 else files[0].stem
        name = stem = stem or folder.absolute().name or "sweep"
        count = 1
        while name.casefold() in taken:
            name = f"{stem}-{(count := count + 1)}"
        taken.add(name.casefold())
        named[name] = sorted(files, key=_channel_order)
    return named


def siblings(path: Path) -> list[Path]:
    """The files of the sweep that `path` belongs to, as far as they exist."""
    parts, channel = _split(path)
    if not channel:
        return [path]
    try:
        path.stat()
        return sorted(
            (it for it in path.parent.iterdir() if _split(it)[0] == parts), key=_channel_order
        )
    except OSError as error:
        raise _unreadable(path, error) from error


def _split(path: Path) -> tuple[tuple[str, ...], str]:
    """What stands around the channel in a one-port file's name, and the channel."""
    if _named_ports(path) == 1:
        # A token that stands alone is preferred to one inside a word, and then the last.
        for token in _TOKENS:
            if found := list(token.finditer(path.stem)):
                last = found[-1]
                return (path.stem[: last.start()], path.stem[last.end() :]), last[0].lower()
    return (path.name,), ""


def _channel_order(path: Path) -> int:
    return ("", *CHANNELS).index(_split(path)[1])


def _named_ports(path: Path) -> int | None:
    ending = re.fullmatch(r"\.s([0-9]{1,3})p", path.suffix.lower())
    return int(ending[1]) if ending else None


def _unreadable(path: Path, error: OSError) -> Refused:
    return Refused(f"{path}: {error.strerror}", "Check the name, and that you may read it.")


def _read(path: Path, ports: int) -> Sweep:
    try:
        if path.exists() and not path.is_file():
            raise Refused("it is not a file", _FOUR_FILES)
        network = parse(read_text(path, MAX_BYTES).content, _named_ports(path))
        if len(network.s) != ports:
            raise Refused(f"it is a {len(network.s)}-port file", _FOUR_FILES)
        _require_measured(network)
        return Sweep(_even_grid(network), network.s)
    except OSError as error:
        raise _unreadable(path, error) from error
    except TextError as error:
        raise Refused(f"{path}: {error}", SAVE_AGAIN) from error
    except Refused as refusal:
        raise Refused(f"{path}: {refusal.reason}", refusal.remedy) from None


def _require_measured(network: Network) -> None:
    s = network.s
    blank = (s == s[..., :1]).all(axis=-1) & (np.abs(s[..., 0]) < _UNMEASURED)
    if names := [f"S{i + 1}{j + 1}" for i, j in np.argwhere(blank)]:
        raise Refused(
            f"{' and '.join(names)} {'are' if names[1:] else 'is'} all zero, so not measured",
            "Measure all four channels. With an analyser that sends from one port only, "
            "save four one-port files.",
        )


def _even_grid(network: Network) -> NDArray[np.float64]:
    printed_hz, remedy = network.frequency_hz, "Use one linear sweep upwards, with no segments."
    steps_hz = np.diff(printed_hz)
    if printed_hz[0] < 0:
        raise Refused(f"line {network.lines[0]}: the frequency is negative", remedy)
    if (steps_hz <= 0).any():
        line = network.lines[int((steps_hz <= 0).argmax()) + 1]
        raise Refused(f"line {line}: the frequency does not rise", remedy)
    grid_hz, step_hz = np.linspace(printed_hz[0], printed_hz[-1], len(printed_hz), retstep=True)
    # Both the point and the ends of the grid are rounded.
    rounding_hz = (network.last_digit_hz + network.last_digit_hz[-1]) / 2
    allowed_hz = np.minimum(rounding_hz, MAX_ROUNDING_STEPS * step_hz) + NEGLIGIBLE_STEPS * step_hz
    if (np.abs(printed_hz - grid_hz) > allowed_hz).any():
        usual_hz = np.median(steps_hz)
        worst = int(np.abs(steps_hz - usual_hz).argmax())
        raise Refused(
            f"line {network.lines[worst + 1]}: the frequencies are uneven: a step of "
            f"{steps_hz[worst]:.9g} Hz among steps of {usual_hz:.9g} Hz",
            f"{remedy} If it was one, save it with more digits.",
        )
    return grid_hz


def _require_same(sweep: Sweep, reference: Sweep, name: str, other_has: str) -> None:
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
