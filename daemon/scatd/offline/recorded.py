"""A SigMF recording, under the calibration that was in force or another."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from scatd.config import Config, parse
from scatd.files.sigmf import Recording
from scatd.offline.source import Options, Source, strict_processor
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
    processor = strict_processor(
        config,
        about.get("measurement", {}) | options.measurement,
        history.read_calibration(directory, str(calibration_id)),
        None if background_id == "none" else history.read_background(directory, str(background_id)),
        recording.datatype,
    )
    assert processor.calibration is not None
    for doubt in history.doubts_about(directory, processor.calibration):
        processor.flag(doubt)
    same_looks = not options.measurement.keys() & {"mode", "sweeps", "looks"}
    lead_in = about.get("lead_in", 0) if same_looks else 0
    blocks = _after(
        recording.blocks(config.radar.samples), lead_in if lead_in < recording.sweeps else 0
    )
    return Source(path, processor, blocks, recording.notes)


def _after(blocks: Iterable[Block], sweeps: int) -> Iterator[Block]:
    """Without the first sweeps, which belonged to a live record that had begun earlier."""
    for block in blocks:
        if 0 < sweeps < len(block.samples):
            yield replace(
                block,
                t_ns=block.t_ns + sweeps * block.period_ns,
                samples=block.samples[sweeps:],
                loop=None if block.loop is None else block.loop[sweeps:],
            )
        elif sweeps <= 0:
            yield block
        sweeps -= len(block.samples)
