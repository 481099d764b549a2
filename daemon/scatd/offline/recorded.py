"""A recording or raw samples, under the calibration that was in force or another."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scatd.captures.collector import PARTS, Collector, whole_parts
from scatd.config import Config, Measurement, parse
from scatd.files.raw import RawFile
from scatd.files.sigmf import Recording
from scatd.offline.amended import unheeded
from scatd.offline.kinds import Kind, kind_of
from scatd.offline.layout import LayoutCheck
from scatd.offline.references import References
from scatd.offline.source import Options, Segment, Source, parameters_for
from scatd.processing.context import Context
from scatd.processing.parameters import Parameters
from scatd.store import history
from scatd.store.doubts import doubts_about
from scatd.store.entries import BackgroundEntry, setup_changes
from scatd.truck.pose import Pose
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

_UNCHECKED = (
    "No echo is known to check the order of its channels by. Give a background, or vouch for the "
    "order with scatd:samples in SigMF."
)


@dataclass(frozen=True)
class Recorder:
    """Whatever made some recordings of references."""

    config: Config
    datatype: str

    @classmethod
    def of(cls, reference: Path, options: Options) -> "Recorder":
        recording, config = _opened(reference, options)
        return cls(config, recording.datatype)

    def collect(self, path: Path, parameters: Parameters) -> Collector:
        recording, _ = _opened(path, Options(config=self.config), self.datatype)
        if recording.datatype != self.datatype:
            raise Refused(f"{path} is {recording.datatype}, but the reference is {self.datatype}")
        blocks, sweeps = _checked(recording, parameters), recording.sweeps
        fitting = sweeps if whole_parts(sweeps) == sweeps else sweeps - sweeps % PARTS
        collector = Collector(parameters.frontend, fitting)
        for block in blocks:
            collector.feed(block)
        if 2 * collector.done < collector.total:
            raise Refused(f"{path}: most of its sweeps are spoilt", "Record it again.")
        return collector


def open_recording(path: Path, options: Options, references: References | None = None) -> Source:
    recording, config = _opened(path, options, references.reader.datatype if references else None)
    if references:
        settings = recording.about.get("measurement", config.measurement.model_dump())
        parameters = references.parameters(settings | options.measurement)
        context, spare = references.context, None
    else:
        parameters, context, spare = _from_store(recording, config, options)
    blocks = _checked(recording, parameters, spare)
    if recording.sweeps < parameters.measurement.sweeps:
        raise Refused(
            f"{path} has {recording.sweeps} sweeps, and a look is {parameters.measurement.sweeps}",
            "Give fewer --sweeps.",
        )
    if parameters.measurement.mode == "terrain":
        context = _as_pointed(context, recording, config)
    if _UNCHECKED in recording.notes:
        context = replace(context, doubts=context.doubts | {Flag.ALIGNMENT_UNKNOWN})
    if "calibration_id" in recording.about:  # a daemon recorded it
        directory = _storage(recording, config, options)
        for flag, note in unheeded(directory, recording, parameters):
            context = replace(context, doubts=context.doubts | {flag})
            recording.notes.append(note)
    if lead_in := _lead_in(recording, parameters.measurement, options):
        blocks = _after(blocks, lead_in)
        recording.notes.append(
            f"Its first {lead_in} sweeps end an earlier record, and are left out; with --sweeps "
            "they are used."
        )
    return Source(path, [Segment(parameters, blocks)], recording.notes, context)


def _lead_in(recording: Recording, measurement: Measurement, options: Options) -> int:
    """The sweeps to skip, so that records begin where the live ones did; if a whole one is left."""
    lead_in: int = recording.about.get("lead_in", 0)
    whole = measurement.sweeps * (measurement.looks if measurement.mode == "terrain" else 1)
    is_as_live = not options.measurement.keys() & {"mode", "sweeps", "looks"}
    return lead_in if is_as_live and 0 < lead_in <= recording.sweeps - whole else 0


def _as_pointed(context: Context, recording: Recording, config: Config) -> Context:
    about = recording.about
    turn_deg, doubts = about.get("polarization_turn_deg"), about.get("doubts")
    flags = {flag for flag in Flag if isinstance(doubts, list) and flag in doubts}
    if not (isinstance(turn_deg, int | float) and abs(turn_deg) <= 360):
        turn_deg = 0.0
        flags |= (
            {Flag.TILT_UNKNOWN} if config.inclinometer.port or config.inclinometer.gpsd else set()
        )
    return replace(context, pose=Pose(polarization_turn_deg=turn_deg, flags=frozenset(flags)))


def _opened(path: Path, options: Options, datatype: str | None = None) -> tuple[Recording, Config]:
    recording = Recording(path) if kind_of(path) is Kind.SIGMF else None
    config = options.config
    if config is None:
        if recording is None or "configuration" not in recording.about:
            raise Refused(
                f"{path} does not describe its radar", "Give a configuration with --config."
            )
        config = parse(Config, recording.about["configuration"])
    if recording is None:
        recording = RawFile(path, config, datatype or _calibrated_datatype(config, options))
    return recording, options.applied_to(config)


def _calibrated_datatype(config: Config, options: Options) -> str | None:
    directory, wanted = config.storage.directory, options.calibration_id
    if wanted:
        return history.read_calibration(directory, wanted).setup.get("datatype")
    entry = history.read_state(directory).calibration
    return entry.setup.get("datatype") if entry else None


def _storage(recording: Recording, config: Config, options: Options) -> Path:
    beside = recording.path.absolute().parent.parent
    copied = not options.config and (beside / history.CALIBRATIONS).is_dir()
    return beside if copied else config.storage.directory


def _from_store(
    recording: Recording, config: Config, options: Options
) -> tuple[Parameters, Context, BackgroundEntry | None]:
    """Also a background that shows the radar's own echoes, even if none is to be subtracted."""
    directory = _storage(recording, config, options)
    if "calibration_id" in recording.about and not directory.exists():
        raise Refused(
            f"{recording.path} needs its calibration, and {directory} is not there",
            "Copy the whole storage directory with its recordings, or point to it with --config.",
        )
    about = recording.about if "calibration_id" in recording.about else _in_force(directory, config)
    if (calibration_id := options.calibration_id or about["calibration_id"]) is None:
        raise Refused(
            f"{recording.path} was recorded with no calibration",
            "Name one with --calibration, or give a recording of the sphere with --sphere.",
        )
    background_id = options.background or about.get("background_id") or "none"
    calibration = history.read_calibration(directory, str(calibration_id))
    sky_id = options.sky or (about.get("sky_id") if options.background is None else None)
    sky = replace(history.read_background(directory, sky_id), is_sky=True) if sky_id else None
    background, spare = sky, None
    if background_id != "none" and (options.background or not options.sky):
        background = history.read_background(directory, str(background_id))
    elif calibration.background_id and not recording.samples:
        spare = history.read_background(directory, calibration.background_id)
    settings = about.get("measurement", {}) | options.measurement
    scanned = None if options.beamwidth_deg else about.get("pattern_id")
    pattern = history.read_pattern(directory, str(scanned)) if scanned else None
    parameters = parameters_for(
        config, settings, calibration, background, recording.datatype, sky, pattern
    )
    doubts = frozenset(doubts_about(directory, calibration))
    is_changed = options.measurement or options.calibration_id or options.background or options.sky
    context = Context(settings_id=None if is_changed else about.get("settings_id"), doubts=doubts)
    return parameters, context, spare


def _in_force(directory: Path, config: Config) -> dict[str, Any]:
    state = history.read_state(directory)
    return {
        "measurement": state.settings_with(config.measurement.model_dump()),
        "calibration_id": state.calibration and state.calibration.id,
        "background_id": state.background and state.background.id,
        "sky_id": state.sky and state.sky.id,
        "pattern_id": state.pattern and state.pattern.id,
    }


def _checked(
    recording: Recording, parameters: Parameters, spare: BackgroundEntry | None = None
) -> Iterator[Block]:
    """scatd's own recordings state their rows, and begin on a sweep."""
    blocks = recording.blocks(parameters.config.radar.samples)
    if recording.samples:
        return blocks
    frontend, calibration = parameters.frontend, parameters.calibration
    fits = spare and not setup_changes(spare.setup, frontend.setup)
    background = parameters.site or (spare if fits else None)
    steady = background.response if background else calibration.sweep if calibration else None
    check = LayoutCheck.of(recording, frontend, steady)
    if not check.landmark:
        recording.notes.append(_UNCHECKED)
    return check(blocks)


def _after(blocks: Iterable[Block], sweeps: int) -> Iterator[Block]:
    """Without the first sweeps, which belonged to a live record that had begun earlier."""
    for block in blocks:
        if 0 < sweeps < block.sweeps:
            yield block.part(sweeps, block.sweeps)
        elif sweeps <= 0:
            yield block
        sweeps -= block.sweeps
