"""An antenna's pattern from a sphere seen in many directions (Sarabandi, Oh and Ulaby 1992).

A sphere looks alike from every side, so its calibrated echo is M = s·JᵀJ, and all change with
direction is the antenna's. The two-way pattern is P = M₀^-½ M M₀^-½, with M₀ on the boresight,
and J is the symmetric root of P. No sphere shows a turn of both polarizations together.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from scatd.antenna.pattern import Scanned
from scatd.calibration.observe import offset_m
from scatd.dsp.band import wavenumber
from scatd.dsp.echo import Echo

_FREQUENCIES_AN_OCTAVE = 6
_FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 3, 7
_NEIGHBOURS = 8
_FITTED_DB = -12.0
_FEWEST_FITTED = 7
GAUSSIAN_DB = -80 * np.log10(2)  # two-way, one beamwidth off the axis


@dataclass(frozen=True, eq=False)
class TwoWay:
    """P in each direction, and the power in each of its elements that is not the sphere's."""

    offset_deg: np.ndarray  # [D, (up, right)]: the angle off the boresight, by its parts
    frequency_hz: np.ndarray  # [F]
    matrix: np.ndarray  # [F, D, 2, 2]
    noise: float
    clutter: np.ndarray  # [D]: what varies too fast with frequency to lie at the sphere's range
    delay_m: np.ndarray  # [D]: how much farther the sphere seemed than on the boresight

    @classmethod
    def of(cls, offset_deg: np.ndarray, echoes: list[Echo]) -> Self:
        """From calibrated echoes, of which the first is on the boresight."""
        grid_hz, boresight = echoes[0].frequency_hz, _symmetric(echoes[0].matrix)
        scale = _trace(boresight)[:, None, None] / 2
        inverse_root = np.linalg.inv(_roots(boresight / scale)[0])
        ratios = [inverse_root @ _symmetric(it.matrix) @ inverse_root / scale for it in echoes]
        # The antenna moves a little as it turns. That delays all four channels alike.
        delays_m = np.array([offset_m(Echo(grid_hz, ratio, ratio.real)) for ratio in ratios])
        undelay = np.exp(2j * np.outer(wavenumber(grid_hz), delays_m))
        measured = np.stack(ratios, axis=1) * undelay[..., None, None]

        wanted = 2 + np.ceil(_FREQUENCIES_AN_OCTAVE * np.log2(grid_hz[-1] / grid_hz[0]))
        count = int(np.clip(wanted, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES))
        fine, coarse = (
            legendre.legvander(np.linspace(-1, 1, it), count - 1) for it in (len(grid_hz), count)
        )
        terms = np.tensordot(np.linalg.pinv(fine), measured, 1)
        clutter = np.mean(abs(measured - np.tensordot(fine, terms, 1)) ** 2, axis=(0, 2, 3))
        matrix = np.tensordot(coarse, terms, 1)
        matrix *= np.exp(-1j * np.angle(_trace(matrix)))[..., None, None]

        variance = np.array([np.mean(it.variance / abs(scale) ** 2) for it in echoes])
        noise = np.median(variance[np.hypot(*offset_deg.T).argsort()[:_FEWEST_FITTED]])
        frequency_hz = np.linspace(grid_hz[0], grid_hz[-1], count)
        return cls(offset_deg, frequency_hz, matrix, float(noise), clutter, delays_m)

    @property
    def copolar_db(self) -> np.ndarray:
        """[(vv, hh), F, D]"""
        return 20 * np.log10(abs(np.einsum("fdii->ifd", self.matrix)) + 1e-15)

    @property
    def level_db(self) -> np.ndarray:
        """[F, D]: the mean power of vv and hh."""
        return 10 * np.log10(np.mean(10 ** (self.copolar_db / 10), axis=0))

    @property
    def ahead_m(self) -> tuple[float, float]:
        """How far the antenna is ahead of the point it turned about, and the standard error."""
        amplitude = 10 ** (self.level_db.mean(axis=0) / 20)
        weight = np.where(amplitude > 10 ** (_FITTED_DB / 20), amplitude, 0)
        retreat = 1 - np.cos(np.radians(np.hypot(*self.offset_deg.T)))
        terms = np.column_stack([retreat, direction_of(self.offset_deg), np.ones(len(weight))])
        solver = np.linalg.pinv(terms * weight[:, None])
        fit = solver @ (self.delay_m * weight)
        scatter_m = np.std(((self.delay_m - terms @ fit) * weight)[weight > 0])
        return float(fit[0]), float(scatter_m * np.linalg.norm(solver[0]))

    @property
    def floor_db(self) -> float:
        """The vh/vv of terrain that the scan's noise and clutter could pass for."""
        false = np.maximum(self.clutter, self.noise).sum()
        return float(10 * np.log10(false / np.mean(10 ** (self.level_db / 10), axis=0).sum()))


@dataclass(frozen=True, eq=False)
class MainLobe:
    """The Gaussian beam that fits best. A width is NaN where the echo does not fall away."""

    width_deg: np.ndarray  # [F, (up, right)], one-way and at half power
    peak_deg: np.ndarray  # [F, (up, right)]
    peak_db: np.ndarray  # [F], two-way

    @classmethod
    def of(cls, offset_deg: np.ndarray, levels_db: np.ndarray) -> Self:
        """From two-way levels [F, D]."""
        fits = []
        terms = np.column_stack([offset_deg, offset_deg**2, np.ones(len(offset_deg))])
        for level_db in levels_db:
            fitted = level_db >= min(_FITTED_DB, np.sort(level_db)[-_FEWEST_FITTED:][0])
            fits.append(np.linalg.lstsq(terms[fitted], level_db[fitted])[0])
        slope, bend, level_db = np.split(np.array(fits), [2, 4], axis=1)
        bend = np.where(bend < 0, bend, np.nan)
        peak_deg = -slope / (2 * bend)
        peak_db = level_db[:, 0] - (bend * peak_deg**2).sum(axis=1)
        return cls(np.sqrt(GAUSSIAN_DB / bend), peak_deg, peak_db)

    def level_db(self, offset_deg: np.ndarray) -> np.ndarray:
        """[F, D], two-way."""
        widths = (offset_deg - self.peak_deg[:, None]) / self.width_deg[:, None]
        return self.peak_db[:, None] + GAUSSIAN_DB * (widths**2).sum(axis=2)


def one_way(two_way: TwoWay, lobe: MainLobe, range_m: float) -> Scanned:
    """Of P's four roots, each direction takes the one that continues those nearer the axis."""
    offset_deg = two_way.offset_deg
    # Without the Gaussian fall, a straight line tells a null from a beam that only fades.
    fall = 10 ** (np.maximum(lobe.level_db(offset_deg), -200) / 40)[..., None, None]
    roots = _roots(two_way.matrix)
    jones = roots[0].copy()
    order = np.hypot(*offset_deg.T).argsort()
    for done, at in enumerate(order[_FEWEST_FITTED:], _FEWEST_FITTED):
        apart_deg = offset_deg[order[:done]] - offset_deg[at]
        nearest = np.hypot(*apart_deg.T).argsort()[:_NEIGHBOURS]
        plane = np.linalg.pinv(np.column_stack([np.ones(len(nearest)), apart_deg[nearest]]))[0]
        near = order[nearest]
        expected = np.einsum("n,fnij->fij", plane, jones[:, near] / fall[:, near]) * fall[:, at]
        misfit = np.linalg.norm(roots[:, :, at] - expected, axis=(2, 3))
        jones[:, at] = roots[misfit.argmin(axis=0), np.arange(len(jones)), at]
    return Scanned(direction_of(offset_deg), two_way.frequency_hz, jones, range_m)


def direction_of(offset_deg: np.ndarray) -> np.ndarray:
    """The unit vector's parts [..., (up, right)]."""
    return np.radians(offset_deg) * np.sinc(np.linalg.norm(offset_deg, axis=-1) / 180)[..., None]


def offset_of(direction: np.ndarray) -> np.ndarray:
    """The inverse of `direction_of`, ahead of the antenna."""
    angle_rad = np.arcsin(np.minimum(np.linalg.norm(direction, axis=-1), 1))
    return np.degrees(direction) / np.sinc(angle_rad / np.pi)[..., None]


def _roots(matrix: np.ndarray) -> np.ndarray:
    """±(P ± √det P) / √(tr P ± 2√det P), as [4, ..., 2, 2]. The first is the principal one."""
    root_det = np.multiply.outer([1, -1], np.sqrt(np.linalg.det(matrix) + 0j))
    trace = np.sqrt(_trace(matrix) + 2 * root_det)
    trace = np.where(abs(trace) > 1e-15, trace, 1e-15)
    roots = (matrix + root_det[..., None, None] * np.eye(2)) / trace[..., None, None]
    # Where P is a multiple of the identity, the second formula is 0/0 and no root at all.
    wrong = ~np.isclose(roots[1] @ roots[1], matrix, atol=1e-9).all(axis=(-2, -1))
    roots[1][wrong] = roots[0][wrong]
    return np.concatenate([roots, -roots])


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.mT) / 2


def _trace(matrix: np.ndarray) -> np.ndarray:
    return matrix[..., 0, 0] + matrix[..., 1, 1]
