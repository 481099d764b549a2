"""A network analyser's Touchstone sweeps: background, sphere and targets."""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from scatd.captures.calibrator import Calibrator
from scatd.captures.collector import PARTS, Collector
from scatd.captures.requests import TargetRequest, parse_request
from scatd.config import Config, parse
from scatd.files import touchstone
from scatd.offline.source import Options, Segment, Source, parameters_for
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused

DATATYPE = "cf64_le"
_NEVER_CLIPS = 1e30

Step = tuple[Path, dict[str, Any]]  # a file, and the capture that it stands for


@dataclass(frozen=True)
class Analyser:
    """What the calibration files have given."""

    config: Config
    sphere: touchstone.Sweep
    v_port: int
    settings: dict[str, Any]
    background: BackgroundEntry | None = None
    calibration: CalibrationEntry | None = None

    def block(self, paths: list[Path], repeats: int = 1) -> Block:
        """A Touchstone file has no time, so it gets that of its last change."""
        sweep = touchstone.read_sweep(paths, self.v_port)
        touchstone.require_same_frequencies(sweep, self.sphere, str(paths[0]))
        samples = np.ascontiguousarray([sweep.response] * repeats, complex).view(float)
        return Block(0, paths[0].stat().st_mtime_ns, 0, DATATYPE, samples, None, 0.0)

    def source(self, groups: list[list[Path]]) -> Source:
        """In terrain mode, each sweep is one look of a single record."""
        assert self.calibration is not None
        settings = {"range_m": self.calibration.reference_range_m, "looks": len(groups)}
        parameters = parameters_for(
            self.config, settings | self.settings, self.calibration, self.background, DATATYPE
        )
        return Source(groups[0][0], [Segment(parameters, map(self.block, groups))])

    def captured(self, path: Path, arguments: dict[str, Any]) -> "Analyser":
        """An analyser's sweep is a mean already, so it stands for every part of a capture."""
        gate = {key: self.settings[key] for key in ("range_m", "gate_m") if key in self.settings}
        settings = self.config.measurement.model_dump() | gate | {"mode": "point"}
        parameters = parameters_for(
            self.config, settings, self.calibration, self.background, DATATYPE
        )
        collector = Collector(parameters.frontend, PARTS)
        collector.feed(block := self.block(touchstone.siblings(path), PARTS))
        parsed = parse_request(
            {key: value for key, value in arguments.items() if value is not None}
        )
        name = f"file-{hashlib.sha256(block.samples[0].data).hexdigest()[:8]}"
        if not isinstance(parsed, TargetRequest):
            return replace(self, background=replace(collector.background(), id=name, sweeps=1))
        calibrator = Calibrator(parsed, parameters)
        try:
            calibrator.require_possible()
            entry = calibrator(collector)
        except Refused as refusal:
            raise Refused(f"{path}: {refusal.reason}", refusal.remedy) from None
        assert isinstance(entry, CalibrationEntry)
        notes = [*(self.calibration.notes if self.calibration else ()), *entry.notes]
        return replace(self, calibration=replace(entry, id=name, notes=list(dict.fromkeys(notes))))


def calibrate(sphere: Step, others: list[Step], v_port: int, options: Options) -> Analyser:
    sweep = touchstone.read_sweep(touchstone.siblings(sphere[0]), v_port)
    offset_m = options.range_offset_m
    if offset_m is None:
        offset_m = options.config.radar.range_offset_m if options.config else 0.0
    radar = {
        "start_hz": float(sweep.frequency_hz[0]),
        "stop_hz": float(sweep.frequency_hz[-1]),
        "samples": len(sweep.frequency_hz),
        "range_offset_m": offset_m,
    }
    sections: dict[str, Any] = {"radar": radar, "digitizer": {"full_scale": _NEVER_CLIPS}}
    if options.config:
        sections |= options.config.model_dump(include={"antenna", "calibration", "publish"})
    config = options.applied_to(parse(Config, sections))
    analyser = Analyser(config, sweep, v_port, {"sweeps": 1} | options.measurement)
    background = (
        [(Path(options.background), {"target": "background"})] if options.background else []
    )
    for path, arguments in *background, sphere, *others:
        analyser = analyser.captured(path, arguments)
    return analyser
