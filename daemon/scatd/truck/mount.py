"""Between the beam's direction and the angles of the mount and the inclinometer."""

import math

import numpy as np

from scatd.config.truck import Inclinometer, Positioner
from scatd.truck.pointing import Direction, Tilt, all_on_truck
from scatd_hw.devices.lanes import Box, Degrees
from scatd_hw.devices.travel import ANY_ANGLES, Angles, Travel
from scatd_protocol.errors import Refused

LEVEL = Tilt(0.0, 0.0)


class Mount:
    """`reach` is the range of its controller, if that is known."""

    def __init__(self, settings: Positioner, reach: Box = ANY_ANGLES) -> None:
        self.settings = settings
        self.travel = Travel(
            azimuth_deg=(settings.min_azimuth_deg, settings.max_azimuth_deg),
            elevation_deg=(settings.min_elevation_deg, settings.max_elevation_deg),
            keep_out=settings.keep_out or [],
            reach=reach,
        )

    def direction(self, angles: Angles) -> Direction:
        """In the truck's frame."""
        it = self.settings
        azimuth_deg = it.azimuth_offset_deg + it.azimuth_sign * angles.azimuth_deg
        incidence_deg = (it.elevation_offset_deg + it.elevation_sign * angles.elevation_deg) % 360
        if incidence_deg > 180:  # past the nadir or the zenith, the beam looks the other way
            return Direction(azimuth_deg % 360 - 180, 360 - incidence_deg)
        return Direction(azimuth_deg, incidence_deg)

    def angles(self, level: Direction, tilt: Tilt) -> Angles:
        """For a true direction; refused if the mount may not go there."""
        return Angles(*self.all_angles(np.array([level], float), tilt)[0].tolist())

    def all_angles(self, levels_deg: Degrees, tilt: Tilt) -> Degrees:
        """The same for many directions, [n, 2]."""
        it, (left_deg, right_deg, _, _) = self.settings, self.travel.limits
        azimuth_deg, incidence_deg = all_on_truck(levels_deg, tilt).T
        azimuth_deg = (azimuth_deg - it.azimuth_offset_deg) * it.azimuth_sign
        fewest = np.ceil((left_deg - azimuth_deg) / 360)
        most = np.floor((right_deg - azimuth_deg) / 360)
        turns = np.where(fewest <= most, np.clip(0, fewest, most), 0)
        elevation_deg = (incidence_deg - it.elevation_offset_deg) * it.elevation_sign
        angles_deg = np.array([azimuth_deg + 360 * turns, elevation_deg]).T
        for index in np.flatnonzero(~self.travel.allowed(angles_deg)):
            try:
                self.travel.require_allowed(Angles(*angles_deg[index].tolist()))
            except Refused as refusal:
                where = "azimuth {:g}° and incidence {:g}°".format(*levels_deg[index])
                raise Refused(f"at {where}, {refusal.reason}", refusal.remedy) from None
        return angles_deg


def truck_tilt(pitch_deg: float, roll_deg: float, settings: Inclinometer) -> Tilt:
    """From the inclinometer's own angles. Refused if no truck could stand so."""
    tilt = Tilt(
        math.remainder(pitch_deg * settings.pitch_sign + settings.pitch_offset_deg, 360),
        math.remainder(roll_deg * settings.roll_sign + settings.roll_offset_deg, 360),
    )
    if max(map(abs, tilt)) > settings.max_tilt_deg:
        raise Refused(
            f"a pitch of {tilt.pitch_deg:g}° and a roll of {tilt.roll_deg:g}° "
            f"are past max_tilt_deg, {settings.max_tilt_deg:g}°",
            "Set the inclinometer to send degrees, and check its mounting and offsets.",
        )
    return tilt
