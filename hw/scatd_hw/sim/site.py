"""A field site, of which the radar sees the part that its mount points at."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.geometry import antenna_angles, antenna_axes, offset_deg, turn
from scatd_hw.sim.ground import Ground, soil_correlation
from scatd_hw.sim.instrument import Echo, Instrument

SKY_ABOVE_DEG = 80.0  # of incidence

Direction = tuple[float, float]  # azimuth and incidence, in degrees


class Site:
    """Flat ground, the sky, and a sphere on a mast. `instrument` and `sphere` may be set any time.

    `sigma0_db` turns an incidence into (vv, hh, vh). `fixed_echoes` are seen in every direction.
    While the beam moves, the sweeps go on showing the scene that it left.
    Directions are the truck's. Its roll lowers its right side, and its pitch lifts its nose.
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
        truck_roll_deg: float = 0.0,
        truck_pitch_deg: float = 0.0,
    ) -> None:
        self.instrument, self.sphere, self.sphere_direction = instrument, sphere, sphere_direction
        self._look, self._height_m, self._sigma0_db = look, height_m, sigma0_db
        self._truck_on_ground = turn(truck_pitch_deg, 1) @ turn(truck_roll_deg, 0)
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
            on_truck = antenna_axes(*self._direction)
            echoes: list[Echo | Ground] = [*self._fixed_echoes, *self._ground(on_truck)]
            if sphere:
                up_deg, right_deg = offset_deg(antenna_axes(*sphere_direction)[:, 2] @ on_truck)
                echoes.append(replace(sphere, offset_deg=(float(up_deg), float(right_deg))))
            self._shown = state, Exposure(radar, echoes)
        return self._shown[1]

    def _ground(self, on_truck: np.ndarray) -> list[Ground]:
        _, incidence_deg, roll_deg = antenna_angles(self._truck_on_ground @ on_truck)
        incidence_deg = round(incidence_deg, 9)
        if incidence_deg > SKY_ABOVE_DEG:
            return []
        sigma0_db = self._sigma0_db(incidence_deg)
        ground = Ground(self._height_m, incidence_deg, *sigma0_db, soil_correlation(*sigma0_db))
        return [replace(ground, look_correlation=1.0, seed=self._seed, roll_deg=roll_deg)]
