"""Parameters for a configuration, with the files that it names read."""

from dataclasses import replace
from pathlib import Path

from scatd.config import Config, ConfigError
from scatd.dsp.waveform import IfResponse
from scatd.files.antenna import beam_of
from scatd.files.if_response import read_if_response
from scatd.files.table import TableError
from scatd.processing.parameters import Parameters
from scatd.store.patterns import PatternEntry


def with_config(parameters: Parameters, config: Config) -> Parameters:
    table = config.radar.if_response
    loaded = replace(parameters, config=config, if_response=_if_response(table) if table else None)
    before = parameters.config
    if parameters.pattern_id and (before.antenna, before.radar) == (config.antenna, config.radar):
        return loaded  # a scanned beam names no file, and is slow to work out
    return with_pattern(loaded, parameters.stored_pattern)


def with_pattern(parameters: Parameters, entry: PatternEntry | None) -> Parameters:
    """With the beam of this scanned pattern if it fits the radar, and else that of [antenna]."""
    config = parameters.config
    applied = entry if entry and not entry.misfit(config) else None
    band_hz = config.radar.start_hz, config.radar.stop_hz
    beam = beam_of(config.antenna, band_hz, applied.scanned if applied else None)
    pattern_id = applied.id if applied else None
    return replace(parameters, beam=beam, pattern_id=pattern_id, stored_pattern=entry)


def _if_response(path: Path) -> IfResponse:
    try:
        return IfResponse(*read_if_response(path))
    except TableError as error:
        raise ConfigError(f"[radar] if_response {path}: {error}") from None
