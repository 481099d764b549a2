"""What amendments say of a recording's sweeps. `scatd process` takes its options instead."""

from collections.abc import Iterator
from pathlib import Path

from scatd.amend.changes import ANTENNA_WIDTHS, bears_on, subjects_of
from scatd.files.sigmf import Recording
from scatd.offline.source import Options
from scatd.processing.parameters import Parameters
from scatd.store.archive.amendments import Amendment, in_force, read_amendments
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

_BEAM_KEYS = {*ANTENNA_WIDTHS, "pattern"}
_OF_THE_SPHERE = {"diameter", "range"}  # the calibration's own doubts tell of these


def unheeded(
    directory: Path, recording: Recording, parameters: Parameters, options: Options
) -> Iterator[tuple[Flag, str]]:
    """A flag and a note for each amendment that no option stands in for."""
    recorded = recording.about.get("configuration", {}).get("antenna") or {}
    antenna = parameters.config.antenna.model_dump(mode="json", include=_BEAM_KEYS)
    is_other_beam = any(value != recorded.get(key) for key, value in antenna.items())
    calibration_id = parameters.calibration and parameters.calibration.id
    given = {
        "height": "height_m" in options.measurement,
        "incidence": "incidence_deg" in options.measurement,
        "beam": options.beamwidth_deg or (is_other_beam and not parameters.pattern_id),
        "calibration": calibration_id != recording.about["calibration_id"],
    }
    try:
        log = in_force(read_amendments(directory))
    except (Refused, OSError) as error:
        yield Flag.AMENDMENT_NOT_APPLIED, f"Its amendments cannot be read: {error}"
        return
    for each in log:
        if _covers(each, recording.span_ns, parameters):
            left = {it for it in subjects_of(each.changes) - _OF_THE_SPHERE if not given.get(it)}
            if "bad" in left:
                yield Flag.MARKED_BAD, f"Amendment {each.id} marks it as bad: {each.reason}."
            if wrong := " and ".join(sorted(left - {"bad"})):
                note = f"Amendment {each.id} puts the {wrong} right, but is not applied here."
                yield Flag.AMENDMENT_NOT_APPLIED, note


def _covers(amendment: Amendment, span_ns: tuple[int, int], parameters: Parameters) -> bool:
    """A recording does not name its scan, so it may be of any."""
    scope, (first_ns, last_ns) = amendment.scope, span_ns
    kind = "terrain" if parameters.measurement.mode == "terrain" else "matrix"
    shared_ns = max(first_ns, scope.since_ns or first_ns)
    return (
        kind in scope.kinds
        and bears_on(amendment.changes, kind)
        and shared_ns <= min(last_ns, amendment.t_ns)
        and scope.holds_time(shared_ns)
        and scope.holds_labels(parameters.measurement.labels or {})
    )
