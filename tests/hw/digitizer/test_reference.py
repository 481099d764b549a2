import numpy as np
import pytest

from scatd_hw.digitizer.native import NativeDecoder
from scatd_hw.digitizer.reference import Reference
from scatd_protocol import ProtocolError, encode_frame

SHAPE = (6, 2, 2, 64)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


def oscillator(shape):
    return 8000 * np.exp(1j * np.angle(noise(shape, 1)))


def divided(samples, loop, skip=(0, 0)):
    reference = Reference(skip)
    frame = encode_frame(10, 5, "ci16_le", samples, loop)
    [block] = NativeDecoder(64, reference=reference).decode(frame)
    return [reference.divide(block)]


@pytest.mark.parametrize("shape", [(6, 64), SHAPE], ids=["shared", "one for each channel"])
def test_a_new_phase_at_every_sample_divides_out(shape):
    truth, loop = 0.3 * noise(SHAPE), oscillator(shape)
    [block] = divided(truth * loop.reshape(6, -1, len(shape) // 2, 64), loop)
    assert abs(block.samples.view("c8") - truth).max() < 3e-4
    assert (block.seq, block.loop) == (10, None)


def with_a_dip(sample):
    loop = oscillator((6, 64))
    loop[3, sample] = 0
    return loop


@pytest.mark.parametrize(
    ("loop", "cause"),
    [
        (None, "no reference"),
        (np.zeros((6, 64), complex), "silent"),
        (30 * noise((6, 64)), "noisy"),
        (with_a_dip(17), "sample 17"),
    ],
    ids=["missing", "silent", "unplugged", "unlocked"],
)
def test_an_unusable_reference_is_refused(loop, cause):
    with pytest.raises(ProtocolError, match=cause):
        divided(noise(SHAPE), loop)


def test_skipped_samples_need_no_reference():
    [block] = divided(noise(SHAPE), with_a_dip(1), skip=(2, 0))
    assert np.isfinite(block.samples).all()


def test_four_references_name_the_setting_that_takes_them():
    with pytest.raises(ProtocolError, match="divide_by_reference"):
        NativeDecoder(64).decode(encode_frame(0, 0, "cf32_le", noise(SHAPE), noise(SHAPE)))
