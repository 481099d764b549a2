"""Raw sweeps as a SigMF recording.

A sweep is stored as its rows vv, vh, hv, hh and, if there is one, the calibration loop, one after
the other. Each of SigMF's captures is a run of sweeps without a gap.
"""

import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from scatd import __version__
from scatd.store.documents import write_atomically
from scatd_hw.digitizer.block import Block
from scatd_protocol.fields import CHANNELS
from scatd_protocol.frames import DATATYPES

FORMAT_VERSION = "1.0.0"
MAX_TIME_ERROR_NS = 1_000_000  # a sweep this far from its foretold time starts a new capture


class RecordingWriter:
    """Writes `stem`.sigmf-data and -meta. `about` goes into the global object, under scatd:."""

    def __init__(self, stem: Path, first: Block, about: dict[str, Any]) -> None:
        self.meta_path = stem.with_name(f"{stem.name}.sigmf-meta")
        self._data = self.meta_path.with_suffix(".sigmf-data").open("xb", buffering=0)
        self._datatype = DATATYPES[first.datatype]
        self._has_loop = first.loop is not None
        samples = first.samples.shape[-1] // (2 if self._datatype.is_complex else 1)
        rows = [*CHANNELS, *["loop"] * self._has_loop]
        self._sweep_samples = len(rows) * samples
        self._global = {
            "core:version": "1.2.0",
            "core:datatype": first.datatype,
            "core:recorder": f"scatd {__version__}",
            "core:extensions": [{"name": "scatd", "version": FORMAT_VERSION, "optional": True}],
            "scatd:rows": rows,
            "scatd:samples": samples,
        } | {f"scatd:{key}": value for key, value in about.items()}
        self.captures: list[dict[str, Any]] = []
        self.sweeps = 0
        self._next_seq = self._capture_seq = -1

    def note(self, key: str, value: object) -> None:
        self._global[f"scatd:{key}"] = value

    def fits(self, block: Block) -> bool:
        return block.datatype == self._datatype.name and (block.loop is not None) == self._has_loop

    def add(self, block: Block) -> None:
        rows = block.samples.reshape(block.sweeps, 4, -1)
        if block.loop is not None:
            rows = np.concatenate([rows, block.loop[:, None]], axis=1)
        data = np.ascontiguousarray(rows, self._datatype.component).data.cast("B")
        while data:
            data = data[self._data.write(data) :]
        while True:
            if not (count := self._continuing(block)):
                self._begin_capture(block)
                count = _on_time(block, block.t_ns, self.captures[-1]["scatd:period_ns"])
            self.sweeps, self._next_seq = self.sweeps + count, block.seq + count
            if count == block.sweeps:
                break
            block = block.part(count)

    def describe(self) -> None:
        """Write the metadata. It stays true of whatever part of the data survives a power cut."""
        meta = {"global": self._global, "captures": self.captures, "annotations": []}
        write_atomically(self.meta_path, json.dumps(meta, indent=1).encode())

    def close(self) -> None:
        with self._data:
            self._data.truncate(self.sweeps * self._sweep_samples * self._datatype.sample_bytes)
            os.fsync(self._data.fileno())
        self.describe()

    def _continuing(self, block: Block) -> int:
        """How many of its sweeps belong to the last capture."""
        if block.seq != self._next_seq or block.restarted or block.lost_before:
            return 0
        capture = self.captures[-1]
        if block.alignment_unknown != ("scatd:alignment_unknown" in capture):
            return 0
        period_ns = capture["scatd:period_ns"]
        foretold_ns = capture["scatd:t_ns"] + (block.seq - self._capture_seq) * period_ns
        return _on_time(block, foretold_ns, period_ns)

    def _begin_capture(self, block: Block) -> None:
        self._capture_seq = block.seq
        when = datetime.fromtimestamp(block.t_ns // 10**9, UTC)
        doubts = {
            "scatd:lost_before": block.lost_before,
            "scatd:restarted": block.restarted,
            "scatd:alignment_unknown": block.alignment_unknown,
        }
        self.captures.append(
            {
                "core:sample_start": self.sweeps * self._sweep_samples,
                "core:global_index": block.seq * self._sweep_samples,
                "core:datetime": f"{when:%Y-%m-%dT%H:%M:%S}.{block.t_ns % 10**9:09d}Z",
                "scatd:t_ns": block.t_ns,
                "scatd:period_ns": _lasting_period_ns(block),
            }
            | {key: value for key, value in doubts.items() if value}
        )


def _on_time(block: Block, first_ns: int, period_ns: int) -> int:
    """How many sweeps keep to this pace from its start."""
    for sweep in range(block.sweeps):
        if abs(block.time_of(sweep) - first_ns - sweep * period_ns) > MAX_TIME_ERROR_NS:
            return sweep
    return block.sweeps


def _lasting_period_ns(block: Block) -> int:
    """Frames that were joined may each have had a pace of their own."""
    first_ns = max(block.time_of(1) - block.t_ns, 0) if block.sweeps > 1 else 0
    return max(block.period_ns, first_ns, key=lambda it: _on_time(block, block.t_ns, it))
