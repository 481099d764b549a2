"""How many independent looks a run of looks is worth, measured from their speckle.

It works on each look's outer product, which a common phase does not change, so a still scene seen
from a swaying mast still counts as one look. The measure is the variance of the mean outer product
over that of a single one: 1/N for N independent looks.
"""

import numpy as np
from scipy import fft

from scatd.dsp.profile import squared

_MAX_GROUPS = 1024
# A run sees only part of its own slowest change, and so counts this many looks too many, whatever
# its length. Found from simulated speckle with correlations of 0.7 to 0.999.
_SHORT_RUN_EXCESS = 4.0
_PROBE_CELLS = 6
_PROBE_SPACING = 4  # the Hann window ties nearer cells together
_PROBE_DEPTH = 0.03  # weaker cells may be a stronger one's sidelobes


def probe_cells(power: np.ndarray) -> np.ndarray:
    """A few of the strongest cells, far enough apart for their speckle to be unrelated."""
    left, chosen = power.copy(), list[int]()
    while len(chosen) < _PROBE_CELLS and left.max() >= _PROBE_DEPTH * power.max():
        chosen.append(cell := int(left.argmax()))
        left[max(cell - _PROBE_SPACING + 1, 0) : cell + _PROBE_SPACING] = -1
    return np.array(chosen)


def independent_looks(probes: np.ndarray, noise: float) -> float:
    """From echoes [look, cell, channel], each holding `noise` power, which is new in every look."""
    count, cells, _ = probes.shape
    vectors = probes.reshape(count, -1).astype(complex)
    power = squared(vectors).sum(axis=1)
    total = power.mean()
    if count < 2 or total == 0:
        return 1.0
    vectors, power = vectors / np.sqrt(total), power / total
    mean = vectors.T @ vectors.conj() / count
    found = min(1 / max(_from_lags(vectors), 1e-12), count)
    variance = 1 / max(found - _SHORT_RUN_EXCESS * (1 - found / count), found / 2)
    # A still scene does not vary, so its lags say nothing. It lacks the contrast of speckle.
    missing = 1 - (np.mean(power**2) - _norm(mean))
    if missing > min(0.5, 9 * np.sqrt(variance * _norm(mean))):  # four standard deviations
        variance = max(variance, missing)
    # Spots that come round again leave unrelated cells coherent.
    coherent = _between_cells(mean, cells)
    if coherent > 4 * variance:
        variance = coherent
    echo_share = max(1 - noise * vectors.shape[1] / total, 0.1)
    echo_variance = (variance - (1 - echo_share**2) / count) / echo_share**2
    return float(1 / np.clip(echo_variance, 1 / count, 1))


def _from_lags(vectors: np.ndarray) -> float:
    """The variance of the mean outer product, by summing its autocovariance while that lasts."""
    size = -(-len(vectors) // _MAX_GROUPS)
    groups = vectors[: len(vectors) // size * size].astype(np.complex64)
    groups = groups.reshape(-1, size, vectors.shape[1])
    count = len(groups)
    rows, columns = np.triu_indices(vectors.shape[1])  # the other half mirrors these
    products = (groups.mT @ groups.conj())[:, rows, columns].T / size
    spectrum = squared(fft.fft(products - products.mean(axis=1, keepdims=True), 2 * count))
    lags = fft.ifft(np.where(rows == columns, 1.0, 2.0) @ spectrum).real[:count] / count
    last = int(np.argmax(np.append(lags[1 : count // 3 + 1], 0) <= 0))
    # Taking the run's own mean off has taken this share of the sum with it.
    kept = (1 - last / count) * (1 - (last + 1) / count)
    return float((lags[0] + 2 * lags[1 : last + 1].sum()) / kept / count)


def _between_cells(mean: np.ndarray, cells: int) -> float:
    cell = np.repeat(np.arange(cells), len(mean) // cells)
    return _norm(mean[cell[:, None] != cell])


def _norm(values: np.ndarray) -> float:
    return float(np.sum(abs(values) ** 2))
