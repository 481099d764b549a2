"""Parameters for a configuration, with the files that it names read."""

from dataclasses import replace
from pathlib import Path

from scatd.config import Config, ConfigError
from scatd.dsp.waveform import IfResponse
from scatd.files.antenna import beam_of
from scatd.files.if_response import read_if_response
from scatd.files.table import TableError
from scatd.processing.parameters import Parameters


def with_config(parameters: Parameters, config: Config) -> Parameters:
    table = config.radar.if_response
    return replace(
        parameters,
        config=config,
        beam=beam_of(config.antenna, (config.radar.start_hz, config.radar.stop_hz)),
        if_response=_if_response(table) if table else None,
    )


def _if_response(path: Path) -> IfResponse:
    try:
        return IfResponse(*read_if_response(path))
    except TableError as error:
        raise ConfigError(f"[radar] if_response {path}: {error}") from None
