"""A SigMF recording, under the calibration that was in force or another."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from scatd.config import Config, parse
from scatd.files.sigmf import Recording
from scatd.offline.source import Options, Segment, Source, parameters_for
from scatd.processing.context import Context
from scatd.store import history
from scatd_hw.digitizer.block import Block
from scatd_protocol.errors import Refused


def open_recording(path: Path, options: Options) -> Source:
    recording = Recording(path)
    about = recording.about
    if options.config is None and "configuration" not in about:
        raise Refused(f"{path} does not describe its radar", "Give a configuration with --config.")
    config = options.applied_to(options.config or parse(Config, about["configuration"]))
    beside = path.absolute().parent.parent
    copied = not options.config and (beside / history.CALIBRATIONS).is_dir()
    directory = beside if copied else config.storage.directory
    if "calibration_id" not in about:  # from another program: take what is in force
        state = history.read_state(directory)
        about = {
            "measurement": state.settings_with(config.measurement.model_dump()),
            "calibration_id": state.calibration and state.calibration.id,
            "background_id": state.background and state.background.id,
        }
    if (calibration_id := options.calibration_id or about["calibration_id"]) is None:
        raise Refused(f"{path} was recorded with no calibration", "Name one with --calibration.")
    background_id = options.background or about.get("background_id") or "none"
    calibration = history.read_calibration(directory, str(calibration_id))
    parameters = parameters_for(
        config,
        about.get("measurement", {}) | options.measurement,
        calibration,
        None if background_id == "none" else history.read_background(directory, str(background_id)),
        recording.datatype,
    )
    doubts = frozenset(history.doubts_about(directory, calibration))
    is_changed = options.measurement or options.calibration_id or options.background
    context = Context(settings_id=None if is_changed else about.get("settings_id"), doubts=doubts)
    same_looks = not options.measurement.keys() & {"mode", "sweeps", "looks"}
    lead_in = about.get("lead_in", 0) if same_looks else 0
    blocks = _after(
        recording.blocks(config.radar.samples), lead_in if lead_in < recording.sweeps else 0
    )
    return Source(path, [Segment(parameters, blocks)], recording.notes, context)


def _after(blocks: Iterable[Block], sweeps: int) -> Iterator[Block]:
    """Without the first sweeps, which belonged to a live record that had begun earlier."""
    for block in blocks:
        if 0 < sweeps < len(block.samples):
            yield block.part(sweeps, len(block.samples))
        elif sweeps <= 0:
            yield block
        sweeps -= len(block.samples)
