"""What amendments say of a recording's sweeps. `scatd process` takes its options instead."""

from collections.abc import Iterator
from math import isclose
from pathlib import Path

from scatd.amend.changes import ANTENNA_WIDTHS, Changes, bears_on, together
from scatd.files.sigmf import Recording
from scatd.processing.parameters import Parameters
from scatd.store.archive.amendments import Amendment, in_force, read_amendments
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag


def unheeded(
    directory: Path, recording: Recording, parameters: Parameters
) -> Iterator[tuple[Flag, str]]:
    """Flags, each with a note. A wrong sphere is among the calibration's own doubts."""
    try:
        log = in_force(read_amendments(directory))
    except (Refused, OSError) as error:
        yield Flag.AMENDMENT_NOT_APPLIED, f"Its amendments cannot be read: {error}"
        return
    said = together(it.changes for it in log if _covers(it, recording.span_ns, parameters))
    if said.bad:
        yield Flag.MARKED_BAD, "An amendment marks it as bad."
    recorded_deg = recording.about.get("measurement", {}).get("incidence_deg")
    if wrong := " and ".join(_still_wrong(said, parameters, recorded_deg)):
        yield Flag.AMENDMENT_NOT_APPLIED, f"An amendment of the {wrong} is not applied here."


def _covers(amendment: Amendment, span_ns: tuple[int, int], parameters: Parameters) -> bool:
    """A recording belongs to no scan."""
    scope, (first_ns, last_ns) = amendment.scope, span_ns
    kind = "terrain" if parameters.measurement.mode == "terrain" else "matrix"
    shared_ns = max(first_ns, scope.since_ns or first_ns)
    return (
        kind in scope.kinds
        and bears_on(amendment.changes, kind)
        and shared_ns <= min(last_ns, amendment.t_ns)
        and scope.holds_time(shared_ns)
        and scope.holds_labels(parameters.measurement.labels or {})
        and not (scope.scans or scope.only_scans)
    )


def _still_wrong(said: Changes, parameters: Parameters, recorded_deg: float | None) -> list[str]:
    used, calibration = parameters.measurement, parameters.calibration
    right_deg = said.incidence_deg
    if said.incidence_offset_deg and recorded_deg is not None:
        right_deg = recorded_deg + said.incidence_offset_deg
    is_terrain = used.mode == "terrain"
    wrong = {
        "height": is_terrain and _differs(said.height_m, used.height_m),
        "incidence": is_terrain and _differs(right_deg, used.incidence_deg),
        "beam": bool(said.beam) and not _has_beam(said, parameters),
        "calibration": said.calibration not in (None, calibration and calibration.id),
        "drift": said.spread_drift,
    }
    return [subject for subject, holds in wrong.items() if holds]


def _differs(right: float | None, used: float | None) -> bool:
    return right is not None and not (used is not None and isclose(right, used, abs_tol=1e-3))


def _has_beam(said: Changes, parameters: Parameters) -> bool:
    antenna = parameters.config.antenna
    if said.pattern_id or parameters.pattern_id:
        return said.pattern_id == parameters.pattern_id
    if said.pattern or antenna.pattern:
        return said.pattern_content == (antenna.pattern and antenna.pattern.read_bytes())
    return all(getattr(said, key) == getattr(antenna, key) for key in ANTENNA_WIDTHS)
