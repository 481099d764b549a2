"""Between the beam's direction and the mount's own angles."""

from scatd.config.truck import Positioner
from scatd.truck.pointing import Direction, Tilt, on_truck
from scatd_hw.devices.travel import Angles, Travel
from scatd_protocol.errors import Refused

LEVEL = Tilt(0.0, 0.0)


class Mount:
    def __init__(self, settings: Positioner) -> None:
        self.settings = settings
        self.travel = Travel(
            azimuth_deg=(settings.min_azimuth_deg, settings.max_azimuth_deg),
            elevation_deg=(settings.min_elevation_deg, settings.max_elevation_deg),
            keep_out=settings.keep_out or [],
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
        it, wanted = self.settings, on_truck(level, tilt)
        azimuth_deg = (wanted.azimuth_deg - it.azimuth_offset_deg) * it.azimuth_sign
        turns_deg = (azimuth_deg + 360 * turns for turns in (0, -1, 1, -2, 2))
        reachable_deg = (
            deg for deg in turns_deg if it.min_azimuth_deg <= deg <= it.max_azimuth_deg
        )
        elevation_deg = (wanted.incidence_deg - it.elevation_offset_deg) * it.elevation_sign
        angles = Angles(next(reachable_deg, azimuth_deg), elevation_deg)
        try:
            self.travel.require_allowed(angles)
        except Refused as refusal:
            where = f"azimuth {level.azimuth_deg:g}° and incidence {level.incidence_deg:g}°"
            raise Refused(f"at {where}, {refusal.reason}", refusal.remedy) from None
        return angles
