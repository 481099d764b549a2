"""A network analyser's saved sweeps, as a radar's."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scatd.captures.collector import Collector
from scatd.config import Config, parse
from scatd.files.analyser.channels import Channels
from scatd.files.analyser.names import files_of
from scatd.files.analyser.sweep import Sweep, read_sweep, require_same_frequencies
from scatd.offline.references import References
from scatd.offline.source import Options, Segment, Source
from scatd.processing.parameters import Parameters
from scatd_hw.digitizer.block import Block

_NEVER_CLIPS = 1e30


@dataclass(frozen=True)
class Analyser:
    config: Config
    reference: Sweep  # whose frequencies every file must have
    channels: Channels
    notes: list[str] = field(default_factory=list)  # on the files that have been captured
    datatype: str = "cf64_le"

    @classmethod
    def of(cls, reference: Path, channels: Channels, options: Options) -> "Analyser":
        """The files give the band. A configuration gives what they cannot."""
        sweep = read_sweep(files_of(reference), channels)
        radar = {
            "start_hz": float(sweep.frequency_hz[0]),
            "stop_hz": float(sweep.frequency_hz[-1]),
            "samples": len(sweep.frequency_hz),
        }
        sections: dict[str, Any] = {"radar": radar, "digitizer": {"full_scale": _NEVER_CLIPS}}
        if options.config:
            radar |= options.config.radar.model_dump(include={"range_offset_m", "switching"})
            sections |= options.config.model_dump(include={"antenna", "calibration", "publish"})
        return cls(options.applied_to(parse(Config, sections)), sweep, channels)

    def collect(self, path: Path, parameters: Parameters) -> Collector:
        collector = Collector(parameters.frontend, 1)
        collector.feed(self.block(files_of(path), self.notes))
        return collector

    def block(self, paths: list[Path], notes: list[str]) -> Block:
        """A file has no time that can be trusted, so it gets that of its last change."""
        sweep = read_sweep(paths, self.channels)
        require_same_frequencies(sweep, self.reference, str(paths[0]), "the reference's sweep has")
        notes += [note for note in sweep.notes if note not in notes]
        samples = np.ascontiguousarray([sweep.response], complex).view(float)
        return Block(0, paths[0].stat().st_mtime_ns, 0, self.datatype, [samples], None)


def open_sweeps(sweeps: list[list[Path]], options: Options, references: References) -> Source:
    """In terrain mode, each sweep is one look of a single record."""
    analyser, calibration, notes = references.reader, references.calibration, list[str]()
    assert isinstance(analyser, Analyser)
    assert calibration is not None
    usual = {"range_m": calibration.reference_range_m, "looks": len(sweeps), "sweeps": 1}
    blocks = (analyser.block(paths, notes) for paths in sweeps)
    segment = Segment(references.parameters(usual | options.measurement), blocks)
    return Source(sweeps[0][0], [segment], notes, references.context)
