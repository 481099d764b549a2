"""The storage folder, and whether what it holds fits the configuration."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from scatd.cli.checks.access import may
from scatd.cli.checks.finding import Finding
from scatd.config import Config, ConfigError, Measurement, parse
from scatd.store import archive, history
from scatd.store.archive import database
from scatd.store.documents import Damaged, Shelf
from scatd.store.doubts import doubts_about
from scatd_protocol.errors import Refused

_SHELVES = (history.JOURNAL, history.CALIBRATIONS, history.BACKGROUNDS)
_NAMES_SHOWN = 3


def check_folder(config: Config, user: str | None) -> Iterator[Finding]:
    """`user` runs the daemon; None stands for whoever is asking."""
    from scatd.service.health.monitor import FULL_DISK_MB

    directory = config.storage.directory
    nearest = next(each for each in (directory, *directory.parents) if os.path.lexists(each))
    if not os.access(nearest, os.F_OK) or not nearest.is_dir():
        yield Finding("Storage", "fault", f"{nearest} is no folder. Change storage.directory.")
        return
    used = [nearest, *(directory / name for name in (*_SHELVES, database.FOLDER))]
    used.append(directory / database.FOLDER / database.FILE)
    barred = [each for each in used if os.path.lexists(each) and not may(user, each, os.W_OK)]
    free_mb = shutil.disk_usage(nearest).free / 2**20
    if os.statvfs(nearest).f_flag & os.ST_RDONLY:
        yield Finding("Storage", "fault", f"{directory} is read-only: check the disk.")
    elif barred:
        remedy = f"Give {directory} to that user with `chown -R`, or change storage.directory."
        yield Finding("Storage", "fault", f"{user or 'you'} may not write {barred[0]}. {remedy}")
    elif free_mb < config.health.min_free_mb:
        text = f"{free_mb:.0f} MB free. The disk of {directory} is nearly full: make room."
        yield Finding("Storage", "fault" if free_mb < FULL_DISK_MB else "warning", text)
    else:
        yield Finding("Storage", "ok", f"{directory}, {free_mb:.0f} MB free")


def check_contents(config: Config) -> Iterator[Finding]:
    from scatd.files.antenna import beam_of
    from scatd.processing.loading import with_pattern
    from scatd.processing.parameters import Parameters
    from scatd.processing.processor import Processor

    directory, beam = config.storage.directory, None
    try:
        beam = beam_of(config.antenna, (config.radar.start_hz, config.radar.stop_hz))
    except ConfigError as error:
        yield Finding("Antenna", "fault", str(error))
    else:
        shape = config.antenna.pattern or ("a Gaussian beam" if beam else "no beam is given")
        yield Finding("Antenna", "ok", f"under [antenna], {shape}")

    try:
        if directory.is_dir():
            next(directory.iterdir(), None)  # a glob would take a closed folder for an empty one
        yield from _damage(directory)
        state = history.read_state(directory)
        measurement = parse(Measurement, state.settings_with(config.measurement.model_dump()))
        parameters = Parameters(
            config,
            measurement,
            state.calibration,
            state.background,
            None,
            beam,
            stored_sky=state.sky,
        )
        processor = Processor(
            with_pattern(parameters, state.pattern) if state.pattern else parameters
        )
    except OSError as error:
        remedy = "Join the group that owns it, or use sudo."
        yield Finding("Storage", "fault", f"{directory} was not read: {error.strerror}. {remedy}")
        return
    except (ConfigError, Refused) as error:
        yield Finding("Calibration", "fault", str(error))
        return

    if pattern_id := processor.parameters.pattern_id:
        yield Finding("Pattern", "ok", f"the scanned {pattern_id} is in use, in place of that")
    for kind, problem in processor.problems.items():
        yield Finding(kind.capitalize(), "warning" if kind == "background" else "fault", problem)
    if entry := processor.parameters.calibration:
        advice = " ".join([*doubts_about(directory, entry).values(), *entry.advice])
        text = f"{entry.id} fits the radar settings. {advice}".strip()
        yield Finding("Calibration", "warning" if advice else "ok", text)
    elif not state.calibration:
        steps = "Run `scatd capture background`, then `scatd capture sphere`."
        yield Finding("Calibration", "fault", f"There is no calibration: capture one. {steps}")


def _damage(directory: Path) -> Iterator[Finding]:
    damaged = []
    for shelf in (Shelf(directory / name) for name in _SHELVES):
        for name in shelf.ids():
            try:
                shelf.read(name)
            except Damaged:
                damaged.append(f"{shelf.folder.name}/{name}.scatd")
    if damaged:
        remedy = "Restore from a copy or move away, and replace the disk."
        yield Finding("Storage", "fault", f"damaged: {_some(damaged)}. {remedy}")
    try:
        archive.read_runs(directory)
    except Refused as refusal:
        yield Finding("Archive", "fault", str(refusal))
    found = [*directory.glob("*.damaged-*"), *directory.glob("*/*.damaged")]
    if aside := sorted(str(path.relative_to(directory)) for path in found):
        remedy = f"Move them out of {directory}, and replace the disk."
        yield Finding("Storage", "warning", f"set aside as damaged: {_some(aside)}. {remedy}")


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
