"""Walks through a plan without moving anything: can it be done, and how long will it take?"""

from dataclasses import dataclass

import numpy as np

from scatd.antenna.beam import Beam
from scatd.captures.collector import default_sweeps
from scatd.config import Config
from scatd.processing.frontend import Frontend
from scatd.processing.placing import place
from scatd.processing.point import require_gate_fits
from scatd.truck import peak
from scatd.truck.mount import Mount
from scatd.truck.plan import Plan
from scatd.truck.pointing import Direction, Tilt
from scatd_hw.devices.lanes import Box, Degrees
from scatd_hw.devices.travel import ANY_ANGLES
from scatd_protocol.errors import Refused

PEAK_SWEEPS = 32


@dataclass(frozen=True)
class Cost:
    positions: int
    moving_s: float  # settling included
    sweeps: int

    def duration_s(self, sweep_rate_hz: float) -> float:
        return self.moving_s + self.sweeps / sweep_rate_hz


def dry_run(
    plan: Plan,
    config: Config,
    beam: Beam | None,
    tilt: Tilt,
    datatype: str | None,
    reach: Box = ANY_ANGLES,
) -> tuple[Cost, Cost | None]:
    """The cost of a scan and of a calibration. Raises Refused at the first thing impossible."""
    if config.positioner.rotctld is None:
        raise Refused("a scan needs a positioner", "Give rotctld under [positioner].")
    mount, waveform = Mount(config.positioner, reach), Frontend(config.radar, datatype).waveform
    try:
        place(waveform, plan.measurement(steepest_deg := max(plan.incidences_deg)), beam)
    except Refused as refusal:
        raise Refused(f"at {steepest_deg:g}°, {refusal.reason}", refusal.remedy) from None
    assert beam is not None
    stops = _stops_deg(plan)
    sweeps = len(stops) * plan.looks * plan.sweeps
    scan = Cost(len(stops), _moving_s(mount, np.vstack([stops, stops[0]]), tilt), sweeps)
    if (refresh := plan.calibration) is None:
        return scan, None

    require_gate_fits(waveform, refresh.range_m, refresh.gate_m)
    sphere = Direction(refresh.sphere_azimuth_deg, refresh.sphere_incidence_deg)
    cross = peak.cross_around(sphere, beam.width_deg)
    tour = [Direction(refresh.sky_azimuth_deg, refresh.sky_incidence_deg), *cross, sphere]
    sweeps = 2 * (config.calibration.sweeps or default_sweeps(1)) + len(cross) * PEAK_SWEEPS
    return scan, Cost(
        len(tour), _moving_s(mount, np.array([stops[-1], *tour, stops[0]]), tilt), sweeps
    )


def _stops_deg(plan: Plan) -> Degrees:
    """Azimuth and incidence, [n, 2], in the order of `plan.rows`."""
    azimuths_deg = np.tile(plan.azimuths_deg, (len(plan.incidences_deg), 1))
    azimuths_deg[1::2] = azimuths_deg[1::2, ::-1]
    incidences_deg = np.repeat(plan.incidences_deg, len(plan.azimuths_deg))
    return np.array([azimuths_deg.ravel(), incidences_deg]).T


def _moving_s(mount: Mount, stops_deg: Degrees, tilt: Tilt) -> float:
    it = mount.settings
    travel_s = mount.travel.tour_s(mount.all_angles(stops_deg, tilt), it.speed_deg_s)
    return travel_s + (len(stops_deg) - 1) * it.settle_s
