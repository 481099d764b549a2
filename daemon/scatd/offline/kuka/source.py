"""A KuKa raw file for `scatd process`: a segment for each angle."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scatd.captures.imported import ImportRequest, imported
from scatd.config import Config, Measurement, parse
from scatd.config.measuring import MAX_INCIDENCE_DEG
from scatd.files.kuka import KukaFile, is_matrices
from scatd.offline.kuka import geometry
from scatd.offline.kuka.instrument import DATATYPE, blocks_of, levels_of, matrices_of, sections_of
from scatd.offline.source import Options, Segment, Source, parameters_for
from scatd.processing.parameters import Parameters
from scatd_hw.devices.readings import Fix
from scatd_protocol.errors import Refused

# It is drawn over snow on ice.
_SETTINGS = {"mode": "terrain", "sweeps": 1, "gate_m": 0.5, "above_m": 0.1, "below_m": 0.5}


def open_kuka(path: Path, options: Options) -> Source:
    file = KukaFile(path)
    config = options.applied_to(_configured(file, options.config))
    parameters = parameters_for(config, {}, None, None, DATATYPE)
    matrices = matrices_of(options.matrices, config.radar) if options.matrices else None
    request = ImportRequest(levels=levels_of(file), matrices=matrices)
    entry = imported(request, parameters.frontend, None)
    name = "kuka-header" + (f"+{matrices.name}" if matrices else "")
    parameters = replace(parameters, stored_calibration=replace(entry, id=name))

    dwells = geometry.dwells_of(file, options.measurement.get("incidence_deg"))
    segments, notes = [], list(file.notes)
    for dwell in dwells:
        try:
            placed = _placed(file, dwell, parameters, options)
        except Refused as refusal:
            if len(dwells) == 1:
                raise
            notes.append(f"{dwell.incidence_deg:g}° is left out: {refusal.reason}.")
        else:
            segments.append(Segment(placed, blocks_of(file, dwell.sweeps), _fixes(file, dwell)))
    if not segments:
        raise Refused(f"{path} has no angle that can be measured. {' '.join(notes)}")
    if passing := len(file.t_ns) - sum(len(dwell.sweeps) for dwell in dwells):
        notes.append(f"{passing} sweeps between angles are left out.")
    if not matrices and (beside := sorted(filter(is_matrices, path.parent.iterdir()))):
        notes.append(f"For phases, name the instrument's matrices too, such as {beside[0].name}.")
    return Source(path, segments, notes)


def _configured(file: KukaFile, given: Config | None) -> Config:
    """The header's reflector holds only for its own radar settings, which is checked later."""
    own = parse(Config, sections_of(file.header))
    if given is None:
        return own
    has_beam = given.antenna.beamwidth_deg or given.antenna.pattern
    return given if has_beam else given.model_copy(update={"antenna": own.antenna})


def _placed(
    file: KukaFile, dwell: geometry.Dwell, parameters: Parameters, options: Options
) -> Parameters:
    if dwell.incidence_deg > MAX_INCIDENCE_DEG:
        raise Refused("the beam is off the ground")
    peak_m = geometry.peak_m(file, dwell, parameters)
    found = {
        "looks": len(dwell.sweeps),
        "incidence_deg": dwell.incidence_deg,
        "height_m": peak_m * float(np.cos(np.radians(dwell.incidence_deg))),
        "range_m": round(peak_m, 3),
    }
    measurement = parse(Measurement, _SETTINGS | found | options.measurement)
    if measurement.mode == "terrain" and "height_m" not in options.measurement:
        trial = replace(parameters, measurement=measurement)
        height_m = geometry.centred_height_m(file, dwell, trial)
        measurement = measurement.model_copy(update={"height_m": height_m})
    return replace(parameters, measurement=measurement)


def _fixes(file: KukaFile, dwell: geometry.Dwell) -> Iterator[Fix | None]:
    for index in dwell.sweeps:
        north_deg, east_deg = float(file.latitude_deg[index]), float(file.longitude_deg[index])
        is_fix = abs(north_deg) <= 90 and abs(east_deg) <= 180 and (north_deg or east_deg)
        yield Fix(north_deg, east_deg, None, None) if is_fix else None
