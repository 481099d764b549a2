import numpy as np
import pytest

from scatd.dsp.average import SweepSum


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
