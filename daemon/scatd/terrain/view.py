"""How the antenna stands over the ground."""

from dataclasses import dataclass

import numpy as np

_UPRIGHT = 1e-9  # a beam this near the ground's normal has no plane of incidence


@dataclass(frozen=True)
class View:
    """Measured from the ground's own normal. A roll turns the antenna's v towards its h."""

    height_m: float
    incidence_deg: float
    roll_deg: float = 0.0

    def on_slope(self, slope_deg: float, uphill_deg: float) -> "View":
        """For a view measured from the vertical. Uphill is clockwise from the beam's azimuth."""
        if not slope_deg:
            return self
        slope, uphill = np.radians([slope_deg, uphill_deg])
        into_ground = np.sin(slope) * np.array([np.cos(uphill), np.sin(uphill), 0])
        into_ground[2] = np.cos(slope)
        v, h, ahead = into_ground @ self.axes
        across = np.hypot(v, h)
        return View(
            float(self.height_m * np.cos(slope)),
            float(np.degrees(np.arctan2(across, ahead))),
            float(np.degrees(np.arctan2(h, -v))) if across > _UPRIGHT else self.roll_deg,
        )

    @property
    def axes(self) -> np.ndarray:
        """The antenna's up, right and boresight, as columns in (forward, right, down)."""
        angles = np.radians([self.incidence_deg, self.roll_deg])
        (cos_i, cos_r), (sin_i, sin_r) = np.cos(angles), np.sin(angles)
        raised = np.array([[cos_i, 0, sin_i], [0, 1, 0], [-sin_i, 0, cos_i]])
        return raised @ np.array([[cos_r, -sin_r, 0], [sin_r, cos_r, 0], [0, 0, 1]])
