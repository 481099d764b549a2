"""What the daemon says about itself, and what it advises."""

from typing import Any

from scatd.service.pipeline import Pipeline
from scatd.store.entries import CalibrationEntry


def calibration_advice(entry: CalibrationEntry) -> list[str]:
    if entry.calibration.cross_ratio is None:
        return [
            "vh and hv are not calibrated: run `scatd capture sign` on a tilted cylinder, "
            "or `scatd capture depolarizer`."
        ]
    if not entry.calibration.sign_resolved:
        return ["vh and hv may be 180° out: run `scatd capture sign` on a tilted cylinder."]
    return []


def station_status(pipeline: Pipeline, now_ns: int) -> dict[str, Any]:
    processor = pipeline.processor
    calibration, background = processor.calibration, processor.background
    advice = [*pipeline.store.problems, *processor.problems.values()]
    status: dict[str, Any] = {
        "calibration": None,
        "calibration_problem": processor.problems.get("calibration"),
        "background": None,
        "measurement": processor.measurement.model_dump(),
        "advice": advice,
    }
    if background:
        status["background"] = {
            "id": background.id,
            "t_ns": background.t_ns,
            "age_s": (now_ns - background.t_ns) / 1e9,
            "sweeps": background.sweeps,
        }
    elif not calibration:
        advice.append("With the scene empty, run `scatd capture background`.")
    if calibration:
        age_s = (now_ns - calibration.reference_t_ns) / 1e9
        status["calibration"] = calibration.summary() | {"age_s": age_s}
        advice += calibration_advice(calibration)
    else:
        advice.append("With the sphere in the beam, run `scatd capture sphere --diameter-m D`.")
    return status
