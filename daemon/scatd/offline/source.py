"""What every kind of file comes down to: sweeps with their context, and parameters for them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scatd.config import Antenna, Config, Measurement, Radar, parse
from scatd.processing.context import Context
from scatd.processing.loading import with_config
from scatd.processing.parameters import Parameters
from scatd.processing.processor import Processor
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd.store.patterns import PatternEntry
from scatd.truck.pose import fixed_direction
from scatd.wording import applicable
from scatd_hw.devices.readings import Fix
from scatd_hw.digitizer.block import Block
from scatd_protocol import Record, Refused


@dataclass(frozen=True)
class Options:
    """What the user asks for in place of what a file says. None leaves it as it is."""

    measurement: dict[str, Any] = field(default_factory=dict)
    config: Config | None = None
    beamwidth_deg: float | None = None
    range_offset_m: float | None = None
    calibration_id: str | None = None
    background: str | None = None
    matrices: tuple[Path, ...] = ()  # KuKa's .cal files
    also_used: frozenset[str] = frozenset()  # of `measurement`, by the references' captures
    sky: str | None = None

    def applied_to(self, config: Config) -> Config:
        if self.range_offset_m is not None:
            radar = config.radar.model_dump() | {"range_offset_m": self.range_offset_m}
            config = config.model_copy(update={"radar": parse(Radar, radar)})
        return (
            _without_pattern(config, self.beamwidth_deg)
            if self.beamwidth_deg is not None
            else config
        )

    def require_used(self, measurement: Measurement) -> None:
        """Refuse a setting that would change nothing."""
        if measurement.mode == "idle":
            raise Refused("nothing is measured in idle mode", "Give --mode point or terrain.")
        unused = self.measurement.keys() - applicable(measurement.model_dump()) - self.also_used
        if self.beamwidth_deg is not None and measurement.mode != "terrain":
            unused.add("beamwidth_deg")
        if self.sky and self.background and measurement.mode != "terrain":
            unused.add("sky")
        if unused:
            raise Refused(
                f"--{min(unused).replace('_', '-')} is not used in {measurement.mode} mode",
                "Leave it out, or change --mode.",
            )


@dataclass(frozen=True)
class Segment:
    """Sweeps under one set of parameters. `fixes` has one for each block, if any."""

    parameters: Parameters
    blocks: Iterable[Block]
    fixes: Iterable[Fix | None] = ()


@dataclass(frozen=True)
class Source:
    path: Path
    segments: list[Segment]
    notes: list[str] = field(default_factory=list)
    context: Context = field(default_factory=Context)

    @property
    def calibration(self) -> CalibrationEntry | None:
        return self.segments[0].parameters.calibration

    @property
    def name(self) -> str:
        """Of the file, with any byte that is not UTF-8 spelt out."""
        return self.path.name.encode(errors="surrogateescape").decode(errors="backslashreplace")

    def records(self) -> Iterator[Record]:
        """As a subscriber would have had them. A segment's last one may hold fewer looks."""
        processor = Processor(self.segments[0].parameters)
        for segment in self.segments:
            if segment.parameters is not processor.parameters:
                processor.use(segment.parameters)
            if processor.problems:  # which the daemon would only leave out and report
                raise Refused(" ".join(processor.problems.values()))
            direction, fixes = fixed_direction(segment.parameters.measurement), iter(segment.fixes)
            for block in segment.blocks:
                pose = replace(self.context.pose, fix=next(fixes, None), direction=direction)
                context = replace(self.context, now_s=block.t_ns / 1e9, pose=pose, source=self.name)
                yield from processor.feed(block, context)
            yield from processor.finish()


def parameters_for(
    config: Config,
    settings: dict[str, Any],
    calibration: CalibrationEntry | None,
    background: BackgroundEntry | None,
    datatype: str,
    sky: BackgroundEntry | None = None,
    pattern: PatternEntry | None = None,
) -> Parameters:
    """A pattern's file need be at hand only for terrain."""
    measurement = parse(Measurement, settings)
    if measurement.mode != "terrain" and (it := config.antenna.pattern) and not it.exists():
        config = _without_pattern(config)
    parameters = Parameters(config, measurement, calibration, background, datatype, stored_sky=sky)
    return with_config(replace(parameters, stored_pattern=pattern), config)


def _without_pattern(config: Config, beamwidth_deg: float | None = None) -> Config:
    unset = dict.fromkeys(("pattern", "e_plane_deg", "h_plane_deg"))
    antenna = config.antenna.model_dump() | unset | {"beamwidth_deg": beamwidth_deg}
    return config.model_copy(update={"antenna": parse(Antenna, antenna)})
