"""Whether the radar was the same for a capture as for the calibration and background under it."""

from scatd.calibration.chirp import other_fits_better
from scatd.calibration.diagnosis import Tolerance, common_turn_rad
from scatd.calibration.observe import Responses
from scatd.captures.collector import Collector
from scatd.dsp.reflection import Reflection
from scatd.dsp.waveform import Pulsed
from scatd.processing.drift import DriftCorrector
from scatd.processing.parameters import Parameters
from scatd.processing.watch import ReflectionWatch
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

_NOTED_TURN_RAD = 0.3  # a third of the site's echo is then left


def require_unchanged(parameters: Parameters, collector: Collector) -> None:
    """For a capture that builds on the calibration's gains."""
    assert parameters.calibration is not None
    watch = ReflectionWatch(parameters, None)
    drift = DriftCorrector(parameters.waveform, parameters.calibration.loop, None, watch)
    drift(collector.mean[None], collector.loop)
    if Flag.REFLECTION_CHANGED in watch.flags:
        raise Refused(
            "the radar has changed since its calibration",
            f"{watch.advice} Mend that, or capture the background and the sphere again.",
        )


def repeats(parameters: Parameters, collector: Collector) -> dict[str, str]:
    """A standing doubt, if the capture or its background was of sweeps that repeated."""
    if not (collector.repeated or (parameters.site and parameters.site.repeated)):
        return {}
    advice = (
        "Sweeps repeated bit for bit in a capture. Unless they were a replay, restart the "
        "digitizer, and capture the background and the sphere again."
    )
    return {Flag.SWEEPS_REPEATED.value: advice}


def wrong_chirp(responses: Responses) -> dict[str, str]:
    """A standing doubt, if a reference's echo shows it."""
    waveform = responses.waveform
    if not (isinstance(waveform, Pulsed) and other_fits_better(waveform, responses.mean)):
        return {}
    change = "Remove" if waveform.is_analogue else "Set"
    advice = (
        f'The echo fits another chirp. {change} radar.chirp = "analogue", and capture the '
        "background and the sphere again."
    )
    return {Flag.CHIRP_MISMATCH.value: advice}


def background_notes(parameters: Parameters, collector: Collector) -> list[str]:
    if (site := parameters.site) is None:
        return ["No background was subtracted, so supports in the gate add their error."]
    if site is parameters.sky:
        return [
            "The background holds no site's echoes, so any supports in the gate add their error."
        ]
    waveform, settings = parameters.waveform, parameters.config.calibration
    reflection = Reflection.find(waveform, collector.mean)
    if reflection is None or settings.drift_range_m is not None:
        return []
    change = reflection.change(DriftCorrector(waveform, collector.loop).background(site))
    tolerance = Tolerance(settings.max_drift_db, settings.max_drift_deg)
    if tolerance.exceeded(change).any() or abs(common_turn_rad(change)) > _NOTED_TURN_RAD:
        return [
            "The radar has changed since the background, so supports in the gate add their error: "
            "capture the background again, and then this."
        ]
    return []
