import numpy as np
import pytest

from scatd.dsp.average import SweepSum, sum_sweeps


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
def test_the_narrow_sum_is_exact_at_any_peak(kind):
    rng = np.random.default_rng(0)
    for _ in range(200):
        peak = min(2 ** rng.integers(16) + rng.integers(-1, 2), -int(np.iinfo(kind).min))
        raw = rng.choice([-peak, max(peak - 1, 0), min(peak, np.iinfo(kind).max)], (1, 9))
        raw = raw.repeat(rng.choice([1, 6, 48, 64, 256]), axis=0).astype(kind)
        np.testing.assert_array_equal(sum_sweeps(raw, peak), raw.sum(axis=0, dtype=np.int64))
