import msgpack
import numpy as np
import pytest
import zmq

from scatd.simulation.processes import free_ports, loopback
from scatd_hw.sim.digitizer import SimulatedDigitizer
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Echo, Instrument
from scatd_protocol import Refused

RADAR = Instrument(samples=32, noise_dbsm=-200)
PLATE = Echo(lambda f: np.tile(np.eye(2), (len(f), 1, 1)), 10.0)


@pytest.mark.parametrize(("name", "kind"), [("sub", zmq.SUB), ("pull", zmq.PULL)])
def test_frames_follow_the_wire_format_and_the_scene(name, kind):
    endpoint = loopback(*free_ports(1))
    with (
        SimulatedDigitizer(Exposure(RADAR, []), endpoint, name) as digitizer,
        zmq.Context() as context,
        context.socket(kind) as socket,
    ):
        socket.rcvtimeo = 30_000
        if kind == zmq.SUB:
            socket.subscribe("iq")
        socket.connect(endpoint)
        first = msgpack.unpackb(socket.recv_multipart()[1])
        assert (first["v"], first["datatype"], first["shape"]) == (1, "ci16_le", [10, 2, 2, 32])
        delivered, shown_ns = digitizer.show(Exposure(RADAR, [PLATE]))
        for received in range(10, 100_000, 10):
            topic, packed, samples = socket.recv_multipart()
            header = msgpack.unpackb(packed)
            assert (topic, header["seq"], len(samples)) == (b"iq", first["seq"] + received, 5120)
            if any(samples):
                break
            assert header["t_ns"] < shown_ns
        assert received == delivered


def test_a_port_in_use_is_refused():
    endpoint, empty = loopback(*free_ports(1)), Exposure(RADAR, [])
    with SimulatedDigitizer(empty, endpoint), pytest.raises(Refused, match="cannot bind"):
        SimulatedDigitizer(empty, endpoint)
