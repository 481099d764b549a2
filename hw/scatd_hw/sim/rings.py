"""The ground's scatterers as the ports see them, merged by range.

Sums of Gaussians are Gaussian, so a thin ring about the nadir is one draw.
"""

from dataclasses import dataclass

import numpy as np

from scatd_hw.sim.beam import Beam
from scatd_hw.sim.geometry import antenna_axes
from scatd_hw.sim.ground import Ground

_ROWS_PER_BEAMWIDTH = 25
_SCATTERERS_PER_BEAMWIDTH = 7  # along a row
_RINGS_PER_CELL = 4
_FEWEST_RINGS = 16
_FOLDS = 3  # unambiguous ranges, beyond which the ground is dropped
_MAIN_LOBE = 1.6  # beamwidths from the axis


@dataclass(frozen=True)
class Rings:
    """Each is a point target at `range_m`, with a matrix at each of the beam's frequencies."""

    range_m: np.ndarray  # [ring]
    covariance: np.ndarray  # [ring, M, M], of the matrices' elements, in the order [node, element]
    elements: np.ndarray  # [element, 2, 2]: where each goes in a matrix; one antenna has vh = hv


def strew(ground: Ground, beam: Beam, cell_m: float, unambiguous_m: float) -> Rings:
    """Lay the scatterers in circular rows about the nadir, and merge the rows into rings."""
    height_m, incidence_deg, roll_deg = ground.view
    boresight, reach = np.radians([incidence_deg, beam.reach_deg(height_m)])
    elements = np.eye(4).reshape(4, 2, 2)
    if not beam.separation_m:
        elements = np.array([elements[0], elements[1] + elements[2], elements[3]])
    near_m, main_m, far_m = (
        height_m / np.cos(np.clip(boresight + off_axis, 0, np.pi / 2 - 1e-6))
        for off_axis in (-reach, np.radians(_MAIN_LOBE * beam.widest_deg), reach)
    )
    far_m = min(far_m, _FOLDS * unambiguous_m)
    if far_m <= near_m:
        size = len(elements) * len(beam.node_hz)
        return Rings(np.zeros(0), np.zeros((0, size, size), complex), elements)

    ring_edges_m = _ring_edges_m(near_m, min(main_m, unambiguous_m), far_m, cell_m)
    ring_edges = np.arccos(np.minimum(1, height_m / ring_edges_m))
    # Near the nadir a ring spans a wide angle, so the rows must follow the beam too.
    width = np.radians(beam.narrowest_deg)
    beam_edges = np.arange(ring_edges[0], ring_edges[-1], width / _ROWS_PER_BEAMWIDTH)
    row_edges = np.union1d(ring_edges, beam_edges)
    look = (row_edges[1:] + row_edges[:-1]) / 2
    range_m = height_m / np.cos(look)

    cos_limit = np.cos(reach) - np.cos(look) * np.cos(boresight)
    cos_limit /= np.maximum(np.sin(look) * np.sin(boresight), 1e-300)
    arc = 2 * np.arccos(cos_limit.clip(-1, 1))  # the lit part of each row
    count = round(_SCATTERERS_PER_BEAMWIDTH * min((arc * np.sin(look)).max() / width + 1, 100))
    stagger = np.random.default_rng([ground.seed, 0]).random((len(look), 1))
    azimuth = arc[:, None] * ((np.arange(count) + stagger) / count - 0.5)
    area_m2 = np.diff((height_m * np.tan(row_edges)) ** 2) / 2 * arc / count

    patch = antenna_axes(0, incidence_deg, roll_deg).T @ _patch_axes(look[:, None], azimuth)
    place_m, basis = range_m[:, None, None] * patch[..., 2], patch[..., :2]
    echo = _echoes(*beam.coupling(place_m, basis), len(elements))
    spread = (echo.reshape(-1, 3) @ ground.covariance).reshape(*echo.shape[:2], -1)
    rows = spread @ echo.reshape(spread.shape).conj().mT * (area_m2 / range_m**4)[:, None, None]

    firsts = np.searchsorted(row_edges, ring_edges[:-1])
    rings = np.add.reduceat(rows, firsts)
    power = np.trace(rows, axis1=1, axis2=2).real + 1e-200
    centre_m = np.add.reduceat(power * range_m, firsts) / np.add.reduceat(power, firsts)
    return Rings(centre_m, rings * centre_m[:, None, None] ** 4 / (4 * np.pi), elements)


def _ring_edges_m(near_m: float, main_m: float, far_m: float, cell_m: float) -> np.ndarray:
    """Past `main_m` the ground is in a side lobe or folds back, and gets one ring a cell."""
    step_m = min(cell_m / _RINGS_PER_CELL, near_m / 50, (far_m - near_m) / _FEWEST_RINGS)
    main_m = min(far_m, max(near_m + step_m, main_m))
    thin_m = np.linspace(near_m, main_m, int(np.ceil((main_m - near_m) / step_m)) + 1)
    thick_m = np.linspace(main_m, far_m, int(np.ceil((far_m - main_m) / cell_m - 1e-6)) + 1)
    return np.concatenate([thin_m, thick_m[1:]])


def _patch_axes(look: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """Columns v, h and the line of sight, in (forward, right, down), as [..., 3, 3]."""
    cos, sin, ahead, aside = np.cos(look), np.sin(look), np.cos(azimuth), np.sin(azimuth)
    parts = [cos * ahead, -aside, sin * ahead, cos * aside, ahead, sin * aside, -sin, 0 * sin, cos]
    return np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(*azimuth.shape, 3, 3)


def _echoes(receive: np.ndarray, send: np.ndarray, elements: int) -> np.ndarray:
    """What a scatterer's vv, vh and hh each give the ports, [row, M, scatterer, 3]."""
    nodes, rows, count = receive.shape[:3]
    ports = [(0, 0), (0, 1), (1, 1)] if elements == 3 else list(np.ndindex(2, 2))
    echo = np.empty((nodes, elements, 3, rows, count), receive.dtype)
    for element, (r, t) in enumerate(ports):
        echo[:, element, 0] = receive[..., 0, r] * send[..., 0, t]
        echo[:, element, 1] = receive[..., 0, r] * send[..., 1, t]
        echo[:, element, 1] += receive[..., 1, r] * send[..., 0, t]
        echo[:, element, 2] = receive[..., 1, r] * send[..., 1, t]
    return echo.transpose(3, 0, 1, 4, 2).reshape(rows, nodes * elements, count, 3)
