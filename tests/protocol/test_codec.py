import subprocess
import sys

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scatd_protocol import ProtocolError, encode_frame
from scatd_protocol.codec import pack, unpack


def test_arrays_have_the_documented_form_and_come_back():
    s = (np.arange(6).reshape(2, 3) * (1 - 2j)).astype("<c8").T
    data = pack({"deep": [{"s": s}], "n": np.int64(3), "x": np.float32(0.5), "ok": np.True_})
    assert msgpack.unpackb(data) == {
        "deep": [{"s": {"dtype": "<c8", "shape": [3, 2], "data": s.copy(order="C").tobytes()}}],
        "n": 3,
        "x": 0.5,
        "ok": True,
    }
    back = unpack(data)["deep"][0]["s"]
    assert np.array_equal(back, s) and back.flags.writeable


@pytest.mark.parametrize(
    "change", [{"dtype": "|O"}, {"dtype": 4}, {"shape": [-1]}, {"shape": [3]}, {"data": "text"}]
)
def test_a_bad_array_is_refused(change):
    array = {"dtype": "<f4", "shape": [2], "data": bytes(8)} | change
    with pytest.raises(ProtocolError, match="array"):
        unpack(msgpack.packb({"a": array}))


@pytest.mark.parametrize("value", [np.array(["text"]), object(), 2**70])
def test_what_has_no_wire_form_is_refused(value):
    with pytest.raises(ProtocolError):
        pack({"a": value})


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.integers(0, 40), st.binary(max_size=4), st.integers(0, 4))
def test_damage_raises_only_protocol_error(at, insert, remove):
    good = pack({"a": np.ones(2, "<f4"), "b": [1, "x"]})
    try:
        assert isinstance(unpack(good[:at] + insert + good[at + remove :]), dict)
    except ProtocolError as error:
        assert str(error)


def test_integer_frames_round_and_saturate():
    topic, header, data = encode_frame(7, 9, "ci16_le", np.full((1, 2, 2, 1), 1.6 - 1e6j))
    assert (topic, data) == (b"iq", b"\x02\x00\x00\x80" * 4)
    expected = {"v": 1, "seq": 7, "t_ns": 9, "datatype": "ci16_le", "shape": [1, 2, 2, 1]}
    assert msgpack.unpackb(header) == expected


@pytest.mark.parametrize(
    ("datatype", "samples", "loop"),
    [
        ("ri16_le", np.ones((1, 2, 2, 4), complex), None),
        ("cu8", np.ones((1, 2, 2, 4), complex), None),
        ("cf32_le", np.ones((2, 2, 4), complex), None),
        ("ri16_le", np.full((1, 2, 2, 4), np.nan), None),
        ("rf32_le", np.ones((1, 2, 2, 4)), np.ones((1, 3))),
    ],
)
def test_a_frame_that_cannot_be_right_is_not_made(datatype, samples, loop):
    with pytest.raises(ProtocolError):
        encode_frame(0, 0, datatype, samples, loop)


def test_the_client_imports_only_numpy_pyzmq_and_msgpack():
    program = """
import sys, numpy, zmq, msgpack
before = set(sys.modules)
import scatd_protocol
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    added = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert set(added) - {"numpy", "zmq", "msgpack"} == {"scatd_protocol"}
