"""Where the settings put terrain's echo, and the windows that are laid over it."""

from itertools import pairwise

from scatd.antenna.beam import Beam
from scatd.config import Measurement
from scatd.config.measuring import MAX_INCIDENCE_DEG
from scatd.dsp.band import CALIBRATED_SHARE, LIGHT_M_S
from scatd.dsp.waveform import Waveform
from scatd.processing.parameters import Parameters
from scatd.terrain.illumination import footprint
from scatd.terrain.placement import Placement
from scatd.terrain.view import View
from scatd.terrain.window import Span
from scatd_protocol import Refused

MIN_BAND_POINTS = 16
_LEAST_LIT_SR = 1e-8  # the narrowest beam has fifty times this at the greatest incidence

Windows = tuple[tuple[Span, Span], ...]  # frequencies and gate: the whole band, then any sub-bands


def place(waveform: Waveform, measurement: Measurement, beam: Beam | None) -> Placement:
    """Where the echo will be; refuses settings under which nothing can be measured."""
    height_m, incidence_deg = measurement.height_m, measurement.incidence_deg
    if beam is None:
        raise Refused(
            "terrain mode needs the antenna's beam",
            "Give beamwidth_deg or a pattern under [antenna] in the configuration.",
        )
    if height_m is None or incidence_deg is None:
        raise Refused(
            "terrain mode needs the antenna's height and the incidence angle",
            "Give both: --mode terrain --height-m H --incidence-deg A --sweeps 1",
        )
    view = View(height_m, incidence_deg, measurement.roll_deg)
    view = view.on_slope(measurement.slope_deg, measurement.uphill_deg)
    if view.incidence_deg > MAX_INCIDENCE_DEG:
        raise Refused(
            f"the beam meets the slope at {view.incidence_deg:.0f}° of incidence",
            "Lower the incidence angle, or check slope_deg and uphill_deg.",
        )
    if measurement.above_m > 0.9 * view.height_m:
        raise Refused("the canopy would reach the antenna", "Lower above_m, or check height_m.")
    if waveform.band.count * CALIBRATED_SHARE < MIN_BAND_POINTS * measurement.subbands:
        raise Refused(f"a sub-band needs {MIN_BAND_POINTS} frequencies", "Ask for fewer subbands.")
    lit = footprint(beam, view, (waveform.start_hz + waveform.stop_hz) / 2, None)
    if not lit.total * view.height_m**2 > _LEAST_LIT_SR:
        raise Refused(
            "the two antennas' beams do not meet on the ground",
            "Raise the antennas, or check antenna.separation_m.",
        )
    if lit.share_beyond(waveform.max_range_m) > 0.5:
        raise Refused(
            f"most of the footprint is past the unambiguous range, {waveform.max_range_m:.1f} m",
            "Lower the antenna or the incidence angle, or take more samples a sweep.",
        )
    return Placement(lit, measurement.above_m, measurement.below_m)


def require_beams_meet(parameters: Parameters, *ranges_m: float) -> None:
    """Of two antennas: at these ranges, and where the calibration's target was."""
    beam, calibration = parameters.beam, parameters.calibration
    for range_m in *ranges_m, calibration.reference_range_m if calibration else None:
        if beam and range_m and not beam.meets_at(range_m, parameters.waveform.stop_hz):
            raise Refused(
                f"the two antennas' beams do not meet at {range_m:g} m",
                "Put targets, and the sphere, farther off; or check antenna.separation_m.",
            )


def windows_of(parameters: Parameters) -> Windows:
    waveform, measurement = parameters.waveform, parameters.measurement
    require_beams_meet(parameters)
    placement = place(waveform, measurement, parameters.beam)
    windows = []
    for count in sorted({1, measurement.subbands}):
        for low_hz, high_hz in pairwise(waveform.calibrated_hz(count + 1).tolist()):
            near_m, far_m = placement.gate_m(LIGHT_M_S / (2 * (high_hz - low_hz)))
            windows.append(((low_hz, high_hz), (near_m, min(far_m, waveform.max_range_m))))
    return tuple(windows)
