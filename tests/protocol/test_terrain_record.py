import numpy as np
import pytest
import zmq

from scatd_protocol import ProtocolError, Subscriber
from scatd_protocol.codec import pack
from scatd_protocol.records import decode_record

ENVELOPE = {"v": 1, "run_id": "a", "seq": 0, "t_ns": 5}
TERRAIN = ENVELOPE | {
    "sigma0_db": {"vv": -10.0, "vh": -300.0, "hv": -31.0, "hh": -12.0},
    "c3": np.eye(3, dtype="<c8"),
    "calibration_id": "0001-abcd",
    "flags": ["vh_under_noise"],
}


def test_terrains_are_picked_from_the_other_records():
    with zmq.Context() as context, context.socket(zmq.XPUB) as daemon:
        daemon.rcvtimeo, daemon.linger = 10_000, 0
        port = daemon.bind_to_random_port("tcp://127.0.0.1")
        with Subscriber(f"tcp://127.0.0.1:{port}") as records:
            daemon.recv()
            daemon.send_multipart([b"weather", pack(ENVELOPE)])
            daemon.send_multipart([b"terrain", pack(TERRAIN)])
            terrain = next(records.terrains())
    assert (terrain.sigma0_db["hh"], terrain.c3[0, 0]) == (-12, 1)
    assert (terrain.mueller, terrain.subbands) == (None, [])


@pytest.mark.parametrize(
    ("name", "value"),
    [("sigma0_db", {"vv": 1}), ("c3", None), ("mueller", np.eye(3)), ("backscatter", np.eye(2))],
)
def test_a_misshapen_record_is_rejected(name, value):
    with pytest.raises(ProtocolError, match=name):
        decode_record("terrain", pack(TERRAIN | {name: value}))
