"""An antenna's far-field cuts, as a test range would measure them."""

from collections.abc import Sequence

import numpy as np

from scatd_hw.sim.antenna import Antenna
from scatd_hw.sim.geometry import ludwig_basis

_FAR_M = 1e7
_STEPS_PER_BEAMWIDTH = 20
_HEADER = "frequency_hz,angle_deg,e_plane_db,h_plane_db,e_plane_phase_deg,h_plane_phase_deg"


def cuts(antenna: Antenna, angle_deg: np.ndarray, frequency_hz: float) -> np.ndarray:
    """The v port's co-polar voltage in its E and H planes, [2, angle], rising up and right."""
    sin, cos = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
    direction = np.array([[sin, 0 * sin, cos], [0 * sin, sin, cos]]).mT
    field = antenna.field(_FAR_M * direction, frequency_hz)
    return (ludwig_basis(direction)[..., 0] * field[..., 0]).sum(axis=-1)


def pattern_csv(antenna: Antenna, frequency_hz: Sequence[float]) -> str:
    """The text of a pattern file, as far off the axis as the antenna is simulated."""
    reach_deg = min(antenna.reach_deg(min(frequency_hz)), 90)
    step_deg = min(antenna.widths_deg(max(frequency_hz))) / _STEPS_PER_BEAMWIDTH
    angle_deg = np.linspace(-reach_deg, reach_deg, 2 * round(reach_deg / step_deg) + 1)
    lines = [_HEADER]
    for hz in sorted(frequency_hz):
        voltage = cuts(antenna, angle_deg, hz)
        level_db = 20 * np.log10(abs(voltage).clip(1e-5))
        for row in zip(angle_deg, *level_db, *np.angle(voltage, deg=True), strict=True):
            lines.append(",".join([f"{hz:.0f}", *(f"{value:z.4f}" for value in row)]))
    return "\n".join(lines) + "\n"
