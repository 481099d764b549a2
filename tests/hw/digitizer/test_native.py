import msgpack
import numpy as np
import pytest

from scatd_hw.digitizer.native import NativeDecoder
from scatd_protocol import ProtocolError, encode_frame
from scatd_protocol.frames import DATATYPES

DATA = np.arange(-40, 24, dtype="<f4").tobytes()


def frame(seq=0, *parts, **changes):
    header = {"v": 1, "seq": seq, "t_ns": seq * 1000, "datatype": "cf32_le", "shape": [2, 2, 2, 4]}
    return [b"iq", msgpack.packb(header | changes | {5: "unknown"}), *(parts or [DATA])]


@pytest.mark.parametrize("name", DATATYPES)
def test_every_datatype_arrives_unchanged(name):
    values = np.arange(-40, 24).reshape(2, 2, 2, 8)
    decoder = NativeDecoder(4 if name[0] == "c" else 8)
    [block] = decoder.decode(encode_frame(3, 4, name, values, values[:, 0, 1]))
    assert np.array_equal(block.samples, values) and np.array_equal(block.loop, values[:, 0, 1])
    assert (block.seq, block.t_ns, block.datatype) == (3, 4, name)


def test_a_sender_left_on_another_band_is_refused():
    decoder = NativeDecoder(4, band_hz=(9e9, 10e9))
    assert decoder.decode(frame(0), frame(2, band_hz=[9 * 10**9, 10e9]))
    stale = encode_frame(4, 0, "cf32_le", np.ones((1, 2, 2, 8)), band_hz=(8e9, 10e9))
    with pytest.raises(ProtocolError, match="restart both"):
        decoder.decode(stale)


def test_samples_are_not_copied_unless_unaligned():
    decoder = NativeDecoder(4)
    assert np.shares_memory(decoder.decode(frame())[0].samples, np.frombuffer(DATA, "u1"))
    assert decoder.decode(frame(0, memoryview(b"x" + DATA)[1:]))[0].samples.flags.aligned


def test_large_frames_make_one_block_without_a_copy():
    sweeps = np.arange(3 * 2**18).reshape(3, -1, 2, 2, 8) % 30_000
    frames = [encode_frame(n * len(it), 0, "ci16_le", it) for n, it in enumerate(sweeps)]
    [block] = NativeDecoder(4).decode(*frames)
    for chunk, parts in zip(block.chunks, frames, strict=True):
        assert np.shares_memory(chunk, np.frombuffer(parts[2], "u1"))
    whole = np.concatenate(sweeps)
    for first, end in np.sort(np.random.default_rng(0).choice(len(whole), (20, 2), False)):
        assert np.array_equal(block.part(first, end).samples, whole[first:end])


def test_seq_shows_loss_and_restarts():
    decoder = NativeDecoder(4)
    blocks = [decoder.decode(frame(seq))[0] for seq in (100, 102, 109, 0, 2)]
    assert [b.lost_before for b in blocks] == [0, 0, 5, 0, 0]
    assert [b.restarted for b in blocks] == [False, False, False, True, False]
    assert [b.period_ns for b in blocks] == [0, 1000, 1000, 0, 1000]


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([DATA], "gnuradio"),
        (frame(99, DATA, DATA[:64], b""), "parts"),
        ([b"iq2", *frame(99)[1:]], "topic"),
        ([b"iq", b"\xc1", DATA], "msgpack"),
        ([b"iq", b"\x90", DATA], "map"),
        ([b"iq", b"\x80", DATA], "no v"),
        (frame(99, pad=bytes(70000)), "limit"),
        (frame(99, v=2), "version"),
        (frame(-1), "seq"),
        (frame(99, t_ns=1.5), "t_ns"),
        (frame(99, datatype=["cf32_le"]), "datatype"),
        (frame(99, datatype="rf64_le"), "complex"),
        (frame(99, shape=[2, 4, 1, 4]), "shape"),
        (frame(99, b"", shape=[0, 2, 2, 4]), "shape"),
        (frame(99, shape=[1, 2, 2, 8]), "radar.samples"),
        (frame(99, shape=[2**62, 2, 2, 4]), "bytes"),
        (frame(99, DATA[:-1]), "255 bytes"),
        (frame(99, DATA, DATA), "loop"),
        (frame(99, DATA[4:] + np.float32("nan").tobytes()), "NaN"),
        (frame(99, DATA[4:] + np.float32("-inf").tobytes()), "infinity"),
        (frame(99, DATA, np.full(16, np.nan, "<f4").tobytes()), "loop samples contain"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_names_its_cause_and_leaves_seq_alone(parts, cause):
    decoder = NativeDecoder(4, complex_only=True)
    decoder.decode(frame(0))
    with pytest.raises(ProtocolError, match=cause):
        decoder.decode(parts)
    [block] = decoder.decode(frame(2))
    assert (block.lost_before, block.restarted) == (0, False)


@pytest.mark.parametrize("shape", [[2, 4], [2, 2, 4], [2, 1, 1, 4], [2, 2, 1, 4], [2, 1, 2, 4]])
def test_fewer_than_four_channels_are_not_supported(shape):
    with pytest.raises(ProtocolError, match="fewer than four channels is not supported"):
        NativeDecoder(4).decode(frame(shape=shape))
    with pytest.raises(ProtocolError, match="fewer than four channels is not supported"):
        encode_frame(0, 0, "cf32_le", np.ones(shape, complex))


def sweep_by_sweep(blocks):
    for block in blocks:
        for n in range(len(block.samples)):
            it = block.part(n, n + 1)
            data = it.samples.tobytes(), None if it.loop is None else it.loop.tobytes()
            yield it.seq, it.t_ns, it.datatype, it.lost_before, it.restarted, data


@pytest.mark.parametrize("seed", range(20))
def test_joining_frames_changes_no_sweep(seed):
    rng = np.random.default_rng(seed)
    frames, seq, t_ns = [], 100, 10**18
    for _ in range(40):
        seq = max(seq + int(rng.choice([0, 3, -20], p=[0.9, 0.05, 0.05])), 0)
        t_ns += int(rng.integers(-1000, 10**6))
        samples = rng.integers(-99, 99, (rng.integers(1, 4), 2, 2, 8))
        datatype = "ci16_le" if rng.random() < 0.95 else "cf32_be"
        loop = samples[:, 0, 1] if rng.random() < 0.95 else None
        frames.append(encode_frame(seq, t_ns, datatype, samples, loop))
        seq += len(samples)
    singly, together = NativeDecoder(4), NativeDecoder(4)
    alone = [block for parts in frames for block in singly.decode(parts)]
    joined = together.decode(*frames[:15]) + together.decode(*frames[15:])
    assert list(sweep_by_sweep(joined)) == list(sweep_by_sweep(alone)) and len(joined) < 30


def test_a_pause_does_not_spread_the_next_frames_sweeps():
    decoder, sweeps = NativeDecoder(4), np.ones((10, 2, 2, 8))
    starts_ns = 0, 1000, 2000, 10**9, 10**9 + 1000
    frames = [encode_frame(10 * at, t_ns, "cf32_le", sweeps) for at, t_ns in enumerate(starts_ns)]
    assert [decoder.decode(it)[0].period_ns for it in frames] == [0, 100, 100, 100, 100]
