"""What matrix and terrain records both say of how they were made."""

from collections.abc import Iterable, Mapping

from scatd.dsp.loop import Drift
from scatd.processing.context import Context
from scatd.processing.numbering import Envelope, Numbering
from scatd.processing.parameters import Parameters
from scatd.truck.pose import Whereabouts
from scatd_protocol.flags import Flag, words


class Provenance(Envelope):
    serial: int
    flags: list[str]
    calibration_id: str
    calibration_age_s: float
    background_id: str | None
    pattern_id: str | None
    settings_id: str | None
    drift_db: float | None
    drift_deg: float | None
    sweeps_screened: int
    clock_synced: bool | None
    source: str | None
    labels: Mapping[str, str] | None
    position: Mapping[str, float | None] | None
    pointing: Mapping[str, float | None] | None


def provenance(
    topic: str,
    t_ns: int,
    numbering: Numbering,
    parameters: Parameters,
    context: Context,
    whereabouts: Whereabouts,
    drift: Drift | None,
    flags: Iterable[Flag],
    screened: int,
) -> Provenance:
    calibration, background = parameters.calibration, parameters.background
    assert calibration is not None
    return {
        **numbering.envelope(topic, t_ns),
        "serial": numbering.serial(),
        "flags": words([*flags, *context.doubts]),
        "calibration_id": calibration.id,
        "calibration_age_s": (t_ns - calibration.reference_t_ns) / 1e9,
        "background_id": background.id if background else None,
        "pattern_id": parameters.pattern_id,
        "settings_id": context.settings_id,
        "drift_db": drift.gain_db if drift else None,
        "drift_deg": drift.phase_deg if drift else None,
        "sweeps_screened": screened,
        "clock_synced": context.clock_synced,
        "source": context.source,
        "labels": parameters.measurement.labels,
        **whereabouts,
    }
