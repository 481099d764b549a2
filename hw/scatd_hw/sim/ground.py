"""Flat ground, strewn with discrete scatterers whose matrices are random and reciprocal.

A matrix is held as (vv, vh, hh), in the antenna's basis wherever in the beam its scatterer lies.
"""

from dataclasses import dataclass

import numpy as np

_REACH = 1.6  # beamwidths from the axis; the two-way gain there is under -60 dB
_ROWS_PER_BEAMWIDTH = 40
_SCATTERERS_PER_ROW = 48  # for a round beam
_RINGS_PER_CELL = 4
_FEWEST_RINGS = 16
_FOLDS = 3  # unambiguous ranges, beyond which the ground is dropped


@dataclass(frozen=True)
class Ground:
    """Terrain with the same σ⁰ at every point of the footprint."""

    height_m: float
    incidence_deg: float
    vv_db: float
    hh_db: float
    vh_db: float
    correlation: complex = 0.7 + 0j  # <s_hh conj s_vv>, normalised
    look_correlation: float = 0.0  # of the speckle, from one sweep to the next; 1 is a still scene
    orientation_deg: float = 0.0  # turns each matrix from v towards h, as crop rows do
    seed: int = 0  # places the scatterers, and draws the speckle of a still scene
    switch_correlation: float = (
        1.0  # of the speckle, from one turn of a switching radar to the next
    )

    def __post_init__(self) -> None:
        if not (self.height_m > 0 and 0 <= self.incidence_deg < 90):
            raise ValueError("the ground needs a height above 0, and an incidence from 0 to 90")
        if not (abs(self.correlation) <= 1 + 1e-12 and 0 <= self.look_correlation <= 1):
            raise ValueError("a correlation cannot be above 1, nor look_correlation below 0")
        if not 0 <= self.switch_correlation <= 1:
            raise ValueError("switch_correlation must be from 0 to 1")

    @property
    def covariance(self) -> np.ndarray:
        """<4π k kᴴ> of a square metre, for k = (vv, vh, hh)."""
        size = 10 ** (np.array([self.vv_db, self.vh_db, self.hh_db]) / 20)
        rho = self.correlation
        upright = np.outer(size, size) * np.array([[1, 0, np.conj(rho)], [0, 1, 0], [rho, 0, 1]])
        c, s = np.cos(np.radians(self.orientation_deg)), np.sin(np.radians(self.orientation_deg))
        turn = np.array(
            [[c * c, -2 * c * s, s * s], [c * s, c * c - s * s, -c * s], [s * s, 2 * c * s, c * c]]
        )
        return turn @ upright @ turn.T


@dataclass(frozen=True)
class Rings:
    """The scatterers, merged by range: sums of Gaussians are Gaussian, so a ring is one draw."""

    range_m: np.ndarray  # [ring]
    covariance: np.ndarray  # [ring, 3, 3], <k kᴴ> of a point target at range_m with the same echo


def strew(
    ground: Ground, e_plane_deg: float, h_plane_deg: float, cell_m: float, unambiguous_m: float
) -> Rings:
    """Lay the scatterers in circular rows about the nadir, and merge the rows into thin rings."""
    height_m, boresight = ground.height_m, np.radians(ground.incidence_deg)
    widths = np.radians([e_plane_deg, h_plane_deg])
    reach = _REACH * widths.max()
    nearest, farthest = max(0.0, boresight - reach), min(np.pi / 2 - 1e-6, boresight + reach)
    near_m, far_m = height_m / np.cos(nearest), height_m / np.cos(farthest)
    far_m = min(far_m, _FOLDS * unambiguous_m)
    if far_m <= near_m:
        return Rings(np.zeros(0), np.zeros((0, 3, 3), complex))

    ring_edges_m = _ring_edges_m(near_m, far_m, cell_m, unambiguous_m)
    ring_edges = np.arccos(np.minimum(1, height_m / ring_edges_m))
    # Near the nadir a ring spans a wide angle, so the rows must follow the beam too.
    beam_edges = np.arange(ring_edges[0], ring_edges[-1], widths.min() / _ROWS_PER_BEAMWIDTH)
    row_edges = np.union1d(ring_edges, beam_edges)
    look = (row_edges[1:] + row_edges[:-1]) / 2
    range_m = height_m / np.cos(look)

    cos_limit = np.cos(reach) - np.cos(look) * np.cos(boresight)
    cos_limit /= np.maximum(np.sin(look) * np.sin(boresight), 1e-300)
    arc = 2 * np.arccos(cos_limit.clip(-1, 1))  # the lit part of each row
    count = round(_SCATTERERS_PER_ROW * min(widths.max() / widths.min(), 20))
    stagger = np.random.default_rng([ground.seed, 0]).random((len(look), 1))
    azimuth = arc[:, None] * ((np.arange(count) + stagger) / count - 0.5)
    area_m2 = np.diff((height_m * np.tan(row_edges)) ** 2) / 2 * arc / count

    v, h = _gains(look[:, None], azimuth, boresight, widths)
    weight = np.stack([v, np.sqrt(v * h), h], axis=1)
    rows = weight @ weight.mT * (area_m2 / range_m**4)[:, None, None]

    firsts = np.searchsorted(row_edges, ring_edges[:-1])
    rings = np.add.reduceat(rows, firsts)
    power = np.trace(rows, axis1=1, axis2=2) + 1e-200
    centre_m = np.add.reduceat(power * range_m, firsts) / np.add.reduceat(power, firsts)
    return Rings(centre_m, rings * centre_m[:, None, None] ** 4 * ground.covariance / (4 * np.pi))


def _ring_edges_m(near_m: float, far_m: float, cell_m: float, unambiguous_m: float) -> np.ndarray:
    """Ground that folds back is only clutter, and gets one ring a cell."""
    step_m = min(cell_m / _RINGS_PER_CELL, near_m / 50, (far_m - near_m) / _FEWEST_RINGS)
    fold_m = min(far_m, max(near_m + step_m, unambiguous_m))
    thin_m = np.linspace(near_m, fold_m, int(np.ceil((fold_m - near_m) / step_m)) + 1)
    thick_m = np.linspace(fold_m, far_m, int(np.ceil((far_m - fold_m) / cell_m)) + 1)
    return np.concatenate([thin_m, thick_m[1:]])


def _gains(
    look: np.ndarray, azimuth: np.ndarray, boresight: float, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The one-way power gains for v and h. The E plane of v is the plane of incidence."""
    forward, down = np.sin(look) * np.cos(azimuth), np.cos(look)
    across = np.sin(look) * np.sin(azimuth)
    up = forward * np.cos(boresight) - down * np.sin(boresight)
    along = forward * np.sin(boresight) + down * np.cos(boresight)
    off_axis = np.arctan2(np.hypot(up, across), along)
    up, across = np.array([up, across]) / np.sinc(off_axis / np.pi)  # from sines to angles
    e_plane, h_plane = widths / 2
    return (
        0.5 ** ((up / e_plane) ** 2 + (across / h_plane) ** 2),
        0.5 ** ((up / h_plane) ** 2 + (across / e_plane) ** 2),
    )


class Speckle:
    """The rings' matrices from sweep to sweep: a first-order autoregressive process."""

    def __init__(self, ground: Ground, rings: Rings) -> None:
        power, axes = np.linalg.eigh(rings.covariance)  # not Cholesky: it may be singular
        factor = axes * np.sqrt(power.clip(0))[:, None, :]
        self._factor = np.moveaxis(factor, 0, -1).astype(np.complex64, order="C")
        self._memory, self._switch_memory = (
            float(ground.look_correlation),
            ground.switch_correlation,
        )
        self._last: np.ndarray | None = None
        if self._memory == 1:
            self._last = self._white(1, np.random.default_rng([ground.seed, 1]))[0]

    def draw(self, count: int, turns: int, rng: np.random.Generator) -> np.ndarray:
        """The next sweeps' (vv, vh, hh) at each turn of the switch, as [count, turn, 3, ring]."""
        white = self._white(count, rng)
        if self._memory:
            for sweep in white:
                if self._last is not None:
                    sweep *= (1 - self._memory**2) ** 0.5
                    sweep += self._memory * self._last
                self._last = sweep
        later = [self._white(count, rng) for _ in range(turns - 1)]
        white = correlate_turns(np.stack([white, *later], axis=1), self._switch_memory)
        drawn = self._factor[:, 0] * white[:, :, None, 0]
        for column in (1, 2):
            drawn += self._factor[:, column] * white[:, :, None, column]
        return drawn

    def _white(self, count: int, rng: np.random.Generator) -> np.ndarray:
        parts = rng.standard_normal((count, 3, 2 * self._factor.shape[-1]), np.float32)
        return (parts * 0.5**0.5).view(np.complex64)


def correlate_turns(white: np.ndarray, correlation: float) -> np.ndarray:
    """Make each turn of independent draws [sweep, turn, ...] remember the one before, in place."""
    for turn in range(1, white.shape[1]):
        white[:, turn] *= (1 - correlation**2) ** 0.5
        white[:, turn] += correlation * white[:, turn - 1]
    return white
