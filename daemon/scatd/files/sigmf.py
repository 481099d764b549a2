"""Read a SigMF recording back as the blocks of sweeps that a digitizer would have given."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scatd.files.recording import FORMAT_VERSION
from scatd.files.sigmf_captures import COPY_AGAIN, Run, runs_of, whole_number
from scatd.text import TextError, read_text
from scatd_hw.digitizer.block import Block, checked_extremes, components
from scatd_protocol.codec import brief
from scatd_protocol.errors import ProtocolError, Refused
from scatd_protocol.fields import CHANNELS
from scatd_protocol.frames import DATATYPES, datatype_named

MAX_META_BYTES = 64 * 2**20
_ROWS = list(CHANNELS)
_ABOUT_TYPES: dict[str, tuple[type, ...]] = {
    "configuration": (dict,),
    "measurement": (dict,),
    "calibration_id": (str, type(None)),
    "background_id": (str, type(None)),
    "lead_in": (int,),
}


class Recording:
    """`path` is either file of the pair. `notes` is what its user should be told.

    Another program's recording does not say how long a row is: `samples` is then None, and
    `sweeps` is 0 until `blocks` has been called.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self.sweeps = 0
        self.alignment_unknown = False  # of any sweep
        with self._naming_the_file():
            self._global, self._captures, self._data_path = self._describe()
            _require_file(self._data_path)
            self.about = _about(self._global)
            self._datatype = datatype_named(_with_byte_order(self._global.get("core:datatype")))
            self.datatype = self._datatype.name
            self._rows, self._interleaved = _layout(self._global)
            self.side_by_side = 4 if self._interleaved else 1  # channels that are stored at once
            self._data_bytes = self._data_path.stat().st_size
            self.samples = whole_number(self._global, "scatd:samples") or None
            if self.samples:
                self._locate(self.samples)

    def blocks(self, samples: int, most_bytes: int = 2**20) -> Iterator[Block]:
        """Every whole sweep, of `samples` a row. A block holds one sweep even if that is larger."""
        with self._naming_the_file():
            if self.samples not in (None, samples):
                raise Refused(
                    f"it has {self.samples} samples a sweep, but radar.samples is {samples}",
                    "Use the configuration that it was recorded with.",
                )
            return self._read(self._locate(samples), samples, most_bytes)

    def _describe(self) -> tuple[dict[str, Any], list[dict[str, Any]], Path]:
        """SigMF's global object and captures, and where the samples are."""
        meta_path = _meta_path(self.path)
        fields, captures = _read_meta(meta_path)
        _require_known_versions(fields)
        return fields, captures, _data_path(meta_path, fields)

    def _sweep_bytes(self, samples: int) -> int:
        return self._rows * samples * self._datatype.sample_bytes

    @property
    def _rows_in_turn(self) -> int:
        return 1 if self._interleaved else self._rows

    def _locate(self, samples: int) -> list[Run]:
        runs, self.notes[:] = runs_of(
            self._global,
            self._captures,
            sweep_samples=samples * self._rows_in_turn,
            sweep_bytes=self._sweep_bytes(samples),
            data_bytes=self._data_bytes,
        )
        self.sweeps = sum(run.sweeps for run in runs)
        self.alignment_unknown = any(run.alignment_unknown for run in runs)
        if not self.sweeps:
            raise Refused("it holds no whole sweep", COPY_AGAIN)
        ends_ns = [it.t_ns + sweep * it.period_ns for it in runs for sweep in (0, it.sweeps)]
        self.span_ns = min(ends_ns), max(ends_ns)
        return runs

    def _read(self, runs: list[Run], samples: int, most_bytes: int) -> Iterator[Block]:
        sweep_bytes = self._sweep_bytes(samples)
        most = max(1, most_bytes // sweep_bytes)
        with self._naming_the_file(), self._data_path.open("rb") as file:
            for run in runs:
                file.seek(run.first_byte)
                for first in range(0, run.sweeps, most):
                    wanted = min(most, run.sweeps - first) * sweep_bytes
                    if len(data := file.read(wanted)) < wanted:
                        raise Refused("its data shrank while being read", COPY_AGAIN)
                    yield self._block(data, samples, run, first)

    def _channels(
        self, numbers: NDArray[Any], samples: int
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """A block's `samples` and `loop`."""
        width = self._datatype.components
        if self._interleaved:
            numbers = numbers.reshape(-1, samples, self._rows, width).swapaxes(1, 2)
        rows = numbers.reshape(-1, self._rows, samples * width)
        channels = np.ascontiguousarray(rows[:, :4]).reshape(len(rows), 2, 2, -1)
        return channels, np.ascontiguousarray(rows[:, 4]) if self._rows > 4 else None

    def _block(self, data: bytes, samples: int, run: Run, first: int) -> Block:
        numbers, seq = components(data, self._datatype), run.seq + first
        channels, loop = self._channels(numbers, samples)
        if not (finite := np.isfinite(numbers).reshape(len(channels), -1).all(axis=1)).all():
            raise Refused(f"sweep {seq + finite.argmin()} holds NaN or infinity", COPY_AGAIN)
        return Block(
            seq,
            run.t_ns + first * run.period_ns,
            run.period_ns,
            self.datatype,
            [channels],
            loop,
            extremes=checked_extremes(channels),
            lost_before=0 if first else run.lost_before,
            restarted=run.restarted and not first,
            alignment_unknown=run.alignment_unknown,
        )

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Refused(
                f"{error.filename or self.path}: {error.strerror}",
                "Check the name, and that you may read it. Keep a SigMF pair together.",
            ) from error
        except (TextError, ProtocolError) as error:
            raise Refused(f"{self.path}: {error}", COPY_AGAIN) from error
        except Refused as refusal:
            raise Refused(f"{self.path}: {refusal.reason}", refusal.remedy) from None


def _with_byte_order(datatype: object) -> object:
    """GNU Radio's sink leaves it out, and writes in that of the machine."""
    return f"{datatype}_le" if f"{datatype}_le" in DATATYPES else datatype


def _partner(path: Path, suffix: str) -> Path:
    """The pair's other file. A card or a copy may have changed the case of its name."""
    usual = path.with_suffix(suffix)
    if usual.exists():
        return usual
    alike = (it for it in path.parent.iterdir() if it.name.lower() == usual.name.lower())
    return min(alike, default=usual)


def _meta_path(path: Path) -> Path:
    match path.suffix.lower():
        case ".sigmf-meta":
            return path
        case ".sigmf-data":
            return _partner(path, ".sigmf-meta")
    if ".sigmf" in map(str.lower, path.suffixes):
        raise Refused(
            "it is a SigMF archive", "Unpack it with `tar xf`; give the .sigmf-meta file."
        )
    raise Refused("it is not a SigMF recording", "Give a .sigmf-meta or .sigmf-data file.")


def _require_file(path: Path) -> None:
    path.stat()
    if not path.is_file():
        raise Refused(f"{path.name} is not an ordinary file", COPY_AGAIN)


def _read_meta(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    _require_file(path)
    text = read_text(path, MAX_META_BYTES).content
    try:
        meta = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} of the metadata is not JSON: {error.msg}"
        raise Refused(cause, COPY_AGAIN) from error
    except (ValueError, RecursionError) as error:
        raise Refused(
            "the metadata is nested too deep, or has a huge number", COPY_AGAIN
        ) from error
    match meta:
        case {"global": dict(fields), "captures": list(captures)} if all(
            isinstance(capture, dict) for capture in captures
        ):
            return fields, captures
    raise Refused("the metadata lacks SigMF's global object or list of captures", COPY_AGAIN)


def _require_known_versions(fields: dict[str, Any]) -> None:
    if not re.match(r"v?[01]\.", str(version := fields.get("core:version"))):
        raise Refused(f"core:version is {brief(version)}", "Give a recording in SigMF 1.")
    extensions = fields.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else []:
        match extension:
            case {"name": "scatd"}:
                version = extension.get("version")
                if str(version).partition(".")[0] != FORMAT_VERSION.partition(".")[0]:
                    raise Refused(
                        f"its scatd extension is version {brief(version)}; "
                        f"this scatd reads {FORMAT_VERSION}",
                        "Upgrade scatd.",
                    )
            case {"name": name, "optional": False}:
                raise Refused(
                    f"it cannot be read without the extension {brief(name)}",
                    "Save it as plain SigMF.",
                )


def _about(fields: dict[str, Any]) -> dict[str, Any]:
    about = {
        key.removeprefix("scatd:"): value
        for key, value in fields.items()
        if key.startswith("scatd:") and key not in ("scatd:rows", "scatd:samples")
    }
    for key, value in about.items():
        if not isinstance(value, _ABOUT_TYPES.get(key, object)):
            raise Refused(f"scatd:{key} cannot be {brief(value)}", COPY_AGAIN)
    return about


def _layout(fields: dict[str, Any]) -> tuple[int, bool]:
    """The number of rows in a sweep, and whether they are interleaved sample by sample."""
    rows = fields.get("scatd:rows", _ROWS)
    if rows not in (_ROWS, [*_ROWS, "loop"]):
        raise Refused(f"scatd:rows is {brief(rows)}", "Store vv, vh, hv, hh, and perhaps loop.")
    channels = whole_number(fields, "core:num_channels", 1)
    if channels not in (1, len(rows)):
        raise Refused(
            f"core:num_channels is {channels}",
            "Store the rows vv, vh, hv, hh in turn in one channel, or as four channels.",
        )
    return len(rows), channels > 1


def _data_path(meta_path: Path, fields: dict[str, Any]) -> Path:
    path = _partner(meta_path, ".sigmf-data")
    if (name := fields.get("core:dataset")) is not None:
        plain = isinstance(name, str) and name.isprintable() and not re.search(r"[/\\]", name)
        if not plain or (path := meta_path.parent / name).is_symlink():
            raise Refused(
                f"core:dataset is {brief(name)}, which is not a file in the same folder",
                "Put the data beside the metadata, and give its name alone.",
            )
    return path
