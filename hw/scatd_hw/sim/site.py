"""A field site, of which the radar sees the part that its mount points at."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Echo, Instrument

SKY_ABOVE_DEG = 80.0  # of incidence

Direction = tuple[float, float]  # azimuth and incidence, in degrees


class Site:
    """Flat ground, the sky, and a sphere on a mast. `instrument` and `sphere` may be set any time.

    `sigma0_db` turns an incidence into (vv, hh, vh). `fixed_echoes` are seen in every direction.
    While the beam moves, the sweeps go on showing the scene that it left.
    """

    def __init__(
        self,
        instrument: Instrument,
        look: Callable[[], Direction],
        height_m: float,
        sigma0_db: Callable[[float], tuple[float, float, float]],
        fixed_echoes: Iterable[Echo] = (),
        sphere: Echo | None = None,
        sphere_direction: Direction = (0.0, 90.0),
    ) -> None:
        self.instrument, self.sphere, self.sphere_direction = instrument, sphere, sphere_direction
        self._look, self._height_m, self._sigma0_db = look, height_m, sigma0_db
        self._fixed_echoes = list(fixed_echoes)
        self._direction, self._seed = look(), 0
        self._has_left = True
        self._shown: tuple[object, Exposure] | None = None

    def sweeps(self, count: int, rng: np.random.Generator) -> np.ndarray:
        direction = self._look()
        self._has_left |= direction != self._direction
        # Asked twice, since waiting for the next frame would show the old scene after arrival.
        if self._has_left and direction == self._look():
            self._direction, self._seed = direction, int(rng.integers(2**63))
            self._has_left = False
        return self._exposure().sweeps(count, rng)

    def loop(self, count: int, rng: np.random.Generator) -> np.ndarray | None:
        """Of the same instrument as the last sweeps, even if it has been changed since."""
        return (self._shown[1] if self._shown else self._exposure()).loop(count, rng)

    def _exposure(self) -> Exposure:
        radar, sphere, sphere_direction = self.instrument, self.sphere, self.sphere_direction
        state = radar, sphere, sphere_direction, self._seed
        if self._shown is None or self._shown[0] != state:
            echoes: list[Echo | Ground] = [*self._fixed_echoes]
            if (incidence_deg := abs(self._direction[1])) <= SKY_ABOVE_DEG:
                ground = Ground(self._height_m, incidence_deg, *self._sigma0_db(incidence_deg))
                echoes.append(replace(ground, look_correlation=1.0, seed=self._seed))
            if sphere:
                gain = _two_way_gain(radar, self._direction, sphere_direction)
                echoes.append(replace(sphere, scattering=lambda hz: gain * sphere.scattering(hz)))
            self._shown = state, Exposure(radar, echoes)
        return self._shown[1]


def _two_way_gain(radar: Instrument, axis: Direction, target: Direction) -> np.ndarray:
    """The factor on each element of a scattering matrix. The E plane of v is the vertical one."""
    turn, boresight, incidence = np.radians([target[0] - axis[0], axis[1], target[1]])
    forward, down = np.sin(incidence) * np.cos(turn), np.cos(incidence)
    across = np.sin(incidence) * np.sin(turn)
    up = forward * np.cos(boresight) - down * np.sin(boresight)
    along = forward * np.sin(boresight) + down * np.cos(boresight)
    off_axis_deg = np.degrees(np.arctan2(np.hypot(up, across), along))
    bearing = np.arctan2(across, up)
    halves_deg = np.array([radar.e_plane_deg, radar.h_plane_deg]) / 2
    spread = (np.cos(bearing) / halves_deg) ** 2 + (np.sin(bearing) / halves_deg[::-1]) ** 2
    voltage = 0.5 ** (off_axis_deg**2 * spread / 2)
    return np.outer(voltage, voltage)
