import numpy as np
import pytest

from scatd.dsp.average import SweepSum, sum_sweeps
from scatd.processing.screen import extremes_and_sum
from scatd_hw.digitizer.block import extremes_of


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "f4"])
@pytest.mark.parametrize("sweeps", [1, 3, 64, 70_000])
def test_the_mean_is_exact_at_full_scale(dtype, sweeps):
    limit = np.iinfo(dtype).max if dtype[0] == "i" else 2**20
    raw = np.random.default_rng(sweeps).integers(-limit - 1, limit, (sweeps, 2, 2, 4)).astype(dtype)
    raw[:, 0, 0, :2] = limit, -limit - 1
    total = SweepSum()
    for _ in range(3):
        total.add(raw)
    expected = raw.astype(np.int64).sum(axis=0) / sweeps
    assert total.count == 3 * sweeps
    np.testing.assert_allclose(
        total.mean(True), expected[..., ::2] + 1j * expected[..., 1::2], 1e-14
    )


@pytest.mark.parametrize("kind", [np.int8, np.int16])
def test_the_narrow_sum_is_exact_at_any_level_and_spread(kind):
    rng, limits = np.random.default_rng(0), np.iinfo(kind)
    for _ in range(300):
        count, spread = rng.choice([1, 3, 48, 64, 256]), 2 ** rng.integers(limits.bits + 1)
        level = rng.integers(limits.min, limits.max, 9) + rng.integers(-1, 2)
        raw = level + rng.choice([0, spread - 1, spread], (count, 9), p=[0.02, 0.02, 0.96])
        raw = raw.clip(limits.min, limits.max).astype(kind)
        exact = raw.sum(axis=0, dtype=np.int64)
        chunks = [it for it in np.split(raw, np.sort(rng.integers(count, size=3))) if len(it)]
        extremes, total = extremes_and_sum(chunks)
        np.testing.assert_array_equal(extremes, [raw.max(axis=0), raw.min(axis=0)])
        np.testing.assert_array_equal(extremes_of(*chunks), extremes)
        np.testing.assert_array_equal(sum_sweeps(*chunks, extremes=extremes), exact)
        if total is not None or spread * count < 2**limits.bits:
            np.testing.assert_array_equal(total, exact)
