import numpy as np

from scatd.dsp.decimator import Decimator


def test_it_equals_a_plain_convolution_at_any_size():
    rng = np.random.default_rng(0)
    for _ in range(200):
        size, length, stride = rng.integers(1, [300, 60, 7]).tolist()
        start = -int(rng.integers(length))
        count = int(rng.integers(1, (size - 1 - start) // stride + 2))
        taps, rows = (
            rng.normal(size=(*it, 2)).view(complex)[..., 0] for it in ([length], [3, size])
        )
        plain = [np.convolve(row, taps[::-1])[start + length - 1 :: stride][:count] for row in rows]
        found = Decimator(taps, stride, start, count, size)(rows.astype(np.complex64))
        np.testing.assert_allclose(found, plain, atol=1e-4)
