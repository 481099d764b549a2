"""Turns sweeps of the sphere in many directions into the antenna's pattern, or refuses them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import BaseModel, Field

from scatd.antenna import scan_limits
from scatd.antenna.scan import MainLobe, TwoWay, offset_of, one_way
from scatd.calibration import observe, targets
from scatd.calibration.state import GRID_POINTS
from scatd.captures.calibrator import target_gate_m
from scatd.captures.collector import Collector
from scatd.captures.requests import CaptureRequest, Size
from scatd.dsp.echo import Echo
from scatd.dsp.gate import Gate
from scatd.dsp.profile import decibels
from scatd.processing.parameters import Parameters
from scatd.processing.point import require_gate_fits
from scatd.store.entries import BackgroundEntry, CalibrationEntry
from scatd.store.patterns import PatternEntry, Sighting
from scatd.truck.pointing import Direction
from scatd.truck.rings import sphere_seen
from scatd_protocol.errors import Refused
from scatd_protocol.flags import Flag

NOTED_LEVEL_ERROR_DB, MAX_LEVEL_ERROR_DB = 0.5, 3.0
_DEEPEST_HORN_M = 1.0
NOTED_PARALLAX_DB, MAX_PARALLAX_DB = 0.15, 0.5
_FEWEST_DIRECTIONS = 9
_KEPT = np.s_[::5]  # of the calibration's frequencies; a pattern changes slowly


class BeamRequest(BaseModel):
    model_config = CaptureRequest.model_config
    diameter_m: Size
    range_m: float = Field(gt=0)
    ahead_m: float | None = Field(None, ge=-20, le=20)  # of the aperture, from the mount's axes
    sweeps: int = Field(32, ge=4, le=10**6)  # in each direction


@dataclass(frozen=True)
class BeamCapture:
    """One scan, with what was in force when it was asked for."""

    request: BeamRequest
    parameters: Parameters

    def require_possible(self) -> None:
        if self.parameters.config.antenna.separation_m:
            raise Refused(
                "a sphere cannot tell the patterns of two antennas apart",
                "Give their pattern as a file, under [antenna].",
            )
        # With the other sign, every cross-polar lobe would be stored negated.
        if not (self.parameters.calibration and self._calibration.calibration.sign_resolved):
            raise Refused(
                "a beam is scanned through a calibration whose sign is resolved, and there is none",
                "Capture the sphere and the sign first.",
            )
        require_gate_fits(self.parameters.waveform, self.request.range_m, self._gate_m)

    def stored_sky(self) -> BackgroundEntry:
        """A site's background holds the sphere's support, which leaves the beam with the sphere."""
        if self.parameters.sky is None:
            raise Refused(
                "the scan needs a background of the sky, and there is none",
                "Turn the antenna to the sky, and run `scatd capture background`.",
            )
        return self.parameters.sky

    def on_sphere(self, collector: Collector, sky: BackgroundEntry, aim: Direction) -> Sighting:
        """The first sighting, which must be of a still and lone sphere of the stated size."""
        responses = self._responses(collector, sky)
        echo = self._calibrated(observe.observe(responses, self.request.range_m, self._gate_m))
        observe.require_alone(echo)
        if abs(level_db := _level_db(echo)) > MAX_LEVEL_ERROR_DB:
            raise Refused(
                f"the echo is {level_db:+.1f} dB from that of a {self.request.diameter_m:g} m "
                "sphere on the boresight",
                "Aim at the sphere, and check its diameter and range.",
            )
        return Sighting(collector.t_ns, list(aim), np.zeros(2), _thinned(echo))

    def sighting(
        self, collector: Collector, sky: BackgroundEntry, aim: Direction, sphere: Direction
    ) -> Sighting:
        range_m = self.request.range_m
        seen_m = sphere_seen(aim, sphere, range_m, self.request.ahead_m or 0)
        if seen_m[2] <= 0:
            raise Refused("the sphere is behind the antenna at these angles", "Check them.")
        true_m = float(np.linalg.norm(seen_m))
        gate = Gate(self.parameters.waveform, true_m, self._gate_m, self._grid_hz)
        echo = self._calibrated(gate(self._responses(collector, sky).mean))
        return Sighting(collector.t_ns, list(aim), offset_of(seen_m[:2] / true_m), _thinned(echo))

    def pattern(self, sightings: list[Sighting]) -> PatternEntry:
        """The first and the last sighting are on the boresight."""
        *across, last = sightings
        two_way, lobe = centred(across)
        if (gap_deg := scan_limits.gap_deg(two_way.offset_deg, lobe)) is not None:
            raise Refused(
                "the scan does not cover the beam: it lacks the direction with the antenna turned "
                f"{scan_limits.in_words(gap_deg)} from the sphere",
                f"It needs steps of {0.3 * lobe.width_deg.min():.2g}° or less, "
                f"out to {1.5 * lobe.width_deg.max():.2g}° all round.",
            )
        scan_limits.require_clean(two_way, lobe)
        scan_limits.require_unchanged(across[0].echo, last.echo)
        notes = self._parallax_notes(two_way)
        if abs(level_db := _level_db(last.echo)) > NOTED_LEVEL_ERROR_DB:
            notes.append(
                f"The sphere reads {level_db:+.1f} dB from its theory. The pattern does not depend "
                "on that, but the calibration may be as far off: run `scatd verify`."
            )
        if self.request.range_m < (far_field_m := self.parameters.far_field_m):
            notes.append(
                "The sphere is in the antenna's near field, so the pattern holds only near its "
                f"range: move it beyond {far_field_m:.1f} m."
            )
        if (scanned := one_way(two_way, lobe, self.request.range_m)).looks_mirrored:
            notes.append(f"{Flag.PATTERN_MIRRORED.meaning} {Flag.PATTERN_MIRRORED.remedy}")
        v, h = (MainLobe.of(two_way.offset_deg, each).peak_deg for each in two_way.copolar_db)
        radar = self.parameters.config.radar
        return PatternEntry(
            id="",
            t_ns=across[0].t_ns,
            calibration_id=self._calibration.id,
            diameter_m=self.request.diameter_m,
            band_hz=sorted([radar.start_hz, radar.stop_hz]),
            scanned=scanned,
            width_deg=lobe.width_deg,
            squint_deg=np.mean(h - v, axis=0),
            floor_db=two_way.floor_db,
            notes=notes,
        )

    def _parallax_notes(self, two_way: TwoWay) -> list[str]:
        """An antenna that is ahead of its axes sees the sphere move farther than it turns."""
        (unstated_m, error_m), stated_m = two_way.ahead_m, self.request.ahead_m or 0.0
        # A flared horn's delay points behind its aperture, so only so much of that tells.
        sure_m = max(unstated_m, -unstated_m - _DEEPEST_HORN_M) - 3 * error_m
        noted_m = (abs(unstated_m) if stated_m else unstated_m) - 3 * error_m
        sure_db, noted_db = 20 * np.log10(
            1 + np.maximum([sure_m, noted_m], 0) / self.request.range_m
        )
        finding = (
            f"the echo's delay puts the antenna about {unstated_m + stated_m:z.1f} m ahead of the "
            f"axes that it turns about, not {stated_m:g} m, which would move sigma0 by "
            f"{max(sure_db, noted_db):.1f} dB"
        )
        remedy = "Measure how far ahead its aperture is, and give that with --ahead-m."
        if sure_db > MAX_PARALLAX_DB:
            raise Refused(finding, remedy)
        horn = " A long horn may show less than is true." * (unstated_m < 0)
        return [f"T{finding[1:]}.{horn} {remedy}"] if noted_db > NOTED_PARALLAX_DB else []

    def _responses(self, collector: Collector, sky: BackgroundEntry) -> observe.Responses:
        if collector.repeated:
            raise Refused("the digitizer repeats its sweeps", "Restart it, and scan again.")
        entry = self._calibration
        return collector.responses(sky, entry.loop, self.parameters.steady_echo(entry.sweep))

    def _calibrated(self, echo: Echo) -> Echo:
        distortion = self._calibration.calibration.distortion.at(self._grid_hz)
        parts = distortion.correct(echo.matrix), distortion.correct_variance(echo.variance)
        return Echo(self._grid_hz, *parts).over(self._theory_m)

    @property
    def _calibration(self) -> CalibrationEntry:
        assert self.parameters.calibration is not None
        return self.parameters.calibration

    @cached_property
    def _grid_hz(self) -> np.ndarray:
        return self.parameters.waveform.calibrated_hz(GRID_POINTS)

    @cached_property
    def _theory_m(self) -> np.ndarray:
        return targets.sphere(self._grid_hz, self.request.diameter_m)[:, 0, 0]

    @property
    def _gate_m(self) -> float:
        return target_gate_m(self.parameters, self.request.diameter_m)


def centred(sightings: list[Sighting]) -> tuple[TwoWay, MainLobe]:
    """The beam that they show. Refused unless the first of them is on its centre."""
    if len(sightings) < _FEWEST_DIRECTIONS:
        raise Refused(f"{len(sightings)} directions are too few to show a beam", "Add more.")
    offset_deg = np.array([it.offset_deg for it in sightings])
    two_way = TwoWay.of(offset_deg, [it.echo for it in sightings])
    if (miss_deg := scan_limits.miss_deg(two_way)) is not None:
        raise Refused(
            "the scan is off centre: the echo is strongest with the antenna turned "
            f"{scan_limits.in_words(miss_deg)} from where it began",
            "Aim there, and scan again. If the calibration had the same aim, repeat that first.",
        )
    return two_way, scan_limits.main_lobe(two_way)


def _level_db(echo: Echo) -> float:
    return float(decibels(np.mean(abs(echo.matrix.diagonal(axis1=1, axis2=2)) ** 2)))


def _thinned(echo: Echo) -> Echo:
    return Echo(echo.frequency_hz[_KEPT], echo.matrix[_KEPT], echo.variance[_KEPT])
