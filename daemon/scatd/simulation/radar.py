"""The simulated radar that a configuration describes."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scatd.config import Config
from scatd.files.if_response import read_if_response
from scatd.files.table import TableError
from scatd_hw.sim.antenna import Gaussian, Squinted
from scatd_hw.sim.cuts import pattern_csv
from scatd_hw.sim.instrument import LEVEL_RANGE_M, LIGHT_M_S, Filter, Instrument
from scatd_protocol.errors import Refused
from scatd_protocol.frames import DATATYPES


def instrument_for(config: Config, squint_deg: float = 0.0, **changes: Any) -> Instrument:
    """The configured radar, its noise and full scale moved out to the measurement's range.

    A squint sets the h beam that far to the right of the v beam.
    """
    keys = set(Instrument.__dataclass_fields__)
    radar: dict[str, Any] = {}
    if width_deg := config.antenna.beamwidth_deg:
        radar = {"e_plane_deg": width_deg, "h_plane_deg": width_deg}
    for section in (config.radar, config.antenna):
        radar |= section.model_dump(include=keys, exclude_none=True)
    if "if_response" in radar:
        radar["if_response"] = _filter(radar["if_response"])
    try:
        it = Instrument(**radar | changes)
        if squint_deg:
            straight = it.antenna or Gaussian(it.e_plane_deg, it.h_plane_deg)
            it = replace(it, antenna=Squinted(straight, (0, -squint_deg / 2), (0, squint_deg / 2)))
        _ = it.beam  # an aperture may not suit the band
    except ValueError as error:
        raise Refused(f"this radar cannot be simulated: {error}") from error
    loss_db = 40 * math.log10(config.measurement.range_m / LEVEL_RANGE_M)
    return replace(
        it, noise_dbsm=it.noise_dbsm - loss_db, full_scale_dbsm=it.full_scale_dbsm - loss_db
    )


def max_range_m(radar: Instrument) -> float:
    if radar.waveform == "pulsed" and radar.pulse_s:
        return radar.span_m - LIGHT_M_S * radar.pulse_s / 2 - radar.range_offset_m
    mirrored = 1 if DATATYPES[radar.datatype].is_complex else 2
    return radar.span_m / mirrored - radar.range_offset_m


def write_pattern(radar: Instrument, path: Path) -> None:
    """The antenna's true cuts across the band. A file that holds anything else is kept."""
    antenna = radar.antenna or Gaussian(radar.e_plane_deg, radar.h_plane_deg)
    band_hz = np.linspace(radar.start_hz, radar.stop_hz, max(2, len(radar.beam.node_hz)))
    text = pattern_csv(antenna, band_hz.tolist()).encode()
    try:
        if not (path.is_file() and path.read_bytes() == text):
            with path.open("xb") as file:
                file.write(text)
    except OSError as error:
        raise Refused(
            f"the pattern cannot be written to {path}: {error.strerror}",
            "Name a new file, in a folder that you can write to.",
        ) from error


def _filter(path: Path) -> Filter:
    """Flat beyond the table's ends."""
    try:
        table_hz, gain_db = read_if_response(path)
    except TableError as error:
        raise Refused(f"[radar] if_response: {path}: {error}") from error
    return lambda beat_hz: 10 ** (np.interp(beat_hz, table_hz, gain_db) / 20)
