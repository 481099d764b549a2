"""What every kind of file comes down to: a processor, and the blocks to feed it."""

import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scatd.config import Antenna, Config, Measurement, parse
from scatd.files.antenna import beam_of
from scatd.processing.processor import Processor
from scatd.processing.record import Draft
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd_hw.digitizer.block import Block
from scatd_protocol import Record, Refused, codec
from scatd_protocol.records import decode_record


@dataclass(frozen=True)
class Options:
    """What the user asks for in place of what a file says. None leaves it as it is."""

    measurement: dict[str, Any] = field(default_factory=dict)
    config: Config | None = None
    beamwidth_deg: float | None = None
    range_offset_m: float | None = None
    calibration_id: str | None = None
    background: str | None = None

    def applied_to(self, config: Config) -> Config:
        if self.beamwidth_deg is None:
            return config
        antenna = {"beamwidth_deg": self.beamwidth_deg, "diameter_m": config.antenna.diameter_m}
        return config.model_copy(update={"antenna": parse(Antenna, antenna)})


@dataclass
class Source:
    path: Path
    processor: Processor
    blocks: Iterable[Block]
    notes: list[str] = field(default_factory=list)
    amend: Callable[[Draft], None] = lambda _: None
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:16])

    def records(self) -> Iterator[Record]:
        """As a subscriber would have had them. The last terrain record may hold fewer looks."""
        counts: Counter[str] = Counter()
        for draft in self._drafts():
            self.amend(draft)
            envelope = {
                "v": 1,
                "run_id": self.run_id,
                "seq": counts[draft.topic],
                "t_ns": draft.t_ns,
            }
            counts[draft.topic] += 1
            yield decode_record(draft.topic, codec.pack(envelope | draft.fields))

    def _drafts(self) -> Iterator[Draft]:
        for block in self.blocks:
            yield from self.processor.feed(block, block.t_ns / 1e9)
        yield from self.processor.finish()


def strict_processor(
    config: Config,
    settings: dict[str, Any],
    calibration: CalibrationEntry,
    background: BackgroundEntry | None,
    datatype: str,
) -> Processor:
    """Refuses what the daemon would only leave out and report."""
    measurement = parse(Measurement, settings)
    beam = beam_of(config.antenna) if measurement.mode == "terrain" else None
    processor = Processor(config, measurement, calibration, background, datatype, beam)
    if processor.problems:
        raise Refused(" ".join(processor.problems.values()))
    return processor
