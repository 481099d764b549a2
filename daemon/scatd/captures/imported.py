"""A calibration that another program made: a reflector's levels, and distortion matrices."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from scatd.calibration.distortion import Distortion
from scatd.calibration.state import GRID_POINTS, Calibration, of_distortion
from scatd.config.section import Section
from scatd.dsp.band import round_trip
from scatd.processing.frontend import Frontend
from scatd.store.entries import CalibrationEntry, setup_changes
from scatd_protocol.errors import Refused

_MAX_CONDITION = 100
Gain = Annotated[float, Field(gt=0, lt=1e30)]
Pairs = Annotated[list[float], Field(min_length=8, max_length=8)]  # real, imaginary; row by row


class Levels(Section):
    """A gain is what 1 m of s at 1 m would give, in the samples' own unit."""

    setup: dict[str, float | int | str]
    reference: str = Field(max_length=200)
    t_ns: int = Field(ge=0, lt=2**63)
    vv_gain: Gain
    hh_gain: Gain
    loop: list[float]  # one sweep's samples, at the level that it had for the reflector


class Matrices(Section):
    """The measured matrix is receive · s · transmit, but for levels and hh's delay."""

    name: str = Field(max_length=200)
    receive: Pairs
    transmit: Pairs
    hh_delay_m: float = Field(ge=-1, le=1)  # with no phase at the sweep's first sample


class ImportRequest(Section):
    levels: Levels | None = None
    matrices: Matrices | None = None


def imported(
    request: ImportRequest, frontend: Frontend, stored: CalibrationEntry | None
) -> CalibrationEntry:
    """Matrices alone complete the imported calibration that is `stored`."""
    entry = _of_levels(request.levels, frontend) if request.levels else stored
    if entry is None or not entry.calibration.is_imported:
        raise Refused(
            "matrices give no level, and no imported calibration is in use",
            "Give the raw file with them, for its reflector.",
        )
    return _with_matrices(entry, request.matrices) if request.matrices else entry


def _of_levels(levels: Levels, frontend: Frontend) -> CalibrationEntry:
    frontend = replace(frontend, datatype=str(levels.setup.get("datatype")))
    if changes := setup_changes(levels.setup, frontend.setup):
        raise Refused(
            f"the file is from a radar with other settings: {changes}",
            "Write its configuration with `scatd init --from FILE`.",
        )
    if len(levels.loop) != frontend.radar.samples:
        raise Refused(f"the loop must have {frontend.radar.samples} samples")
    frequency_hz = frontend.waveform.calibrated_hz(GRID_POINTS)
    side = np.broadcast_to(np.diag(np.sqrt([levels.vv_gain, levels.hh_gain])), (GRID_POINTS, 2, 2))
    calibration = _calibration(Distortion.of(frequency_hz, side + 0j, side + 0j), "levels")
    return CalibrationEntry(
        id="",
        parent_id=None,
        t_ns=levels.t_ns,
        reference_t_ns=levels.t_ns,
        step="import",
        reference=levels.reference,
        notes=["Only the levels are calibrated: not the phase, nor the cross-talk."],
        setup=frontend.setup,
        background_id=None,
        calibration=replace(calibration, cross_ratio=None),
        loop=frontend.responses(np.array(levels.loop)),
    )


def _with_matrices(entry: CalibrationEntry, matrices: Matrices) -> CalibrationEntry:
    """They give the phases and the cross-talk. The levels stay the reflector's."""
    before = entry.calibration.distortion
    sides = np.array([matrices.receive, matrices.transmit]).view(complex).reshape(2, 2, 2)
    if not (np.linalg.cond(sides).max() < _MAX_CONDITION and sides.diagonal(0, 1, 2).all()):
        raise Refused(f"the matrices of {matrices.name} are no radar's", "Check the file.")
    receive, transmit = np.broadcast_to(sides[:, None], (2, *before.gain.shape))
    distortion = Distortion.of(before.frequency_hz, receive, transmit)
    gain = abs(before.gain) * distortion.gain / abs(distortion.gain)
    gain[:, 1, 1] *= round_trip(before.frequency_hz - entry.setup["start_hz"], matrices.hh_delay_m)
    return replace(
        entry,
        id="",
        parent_id=entry.id or None,
        notes=[f"Phases are from {matrices.name}."],
        calibration=_calibration(replace(distortion, gain=gain), "imported"),
    )


def _calibration(distortion: Distortion, technique: str) -> Calibration:
    """Its errors are not known, and are stated as none."""
    variance = np.zeros(distortion.gain.shape)
    calibration = of_distortion(distortion, [distortion], technique, variance, sign_resolved=False)
    return calibration if distortion.crosstalk.any() else replace(calibration, crosstalk=None)
