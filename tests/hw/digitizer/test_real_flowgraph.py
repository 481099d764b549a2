import time
from pathlib import Path

import numpy as np
import pytest
import zmq

from scatd_hw.digitizer.gnuradio import GnuRadioDecoder
from scatd_hw.digitizer.source import Digitizer
from support.gnuradio import endpoints_of, flowgraph


@pytest.fixture(scope="module")
def endpoints():
    with flowgraph(Path(__file__).with_name("flowgraph.py")) as process:
        yield endpoints_of(process)


def receive(endpoint, socket, sweeps, **options):
    decoder = GnuRadioDecoder(101, "cf32_le", **{"pass_tags": True} | options)
    blocks, deadline = [], time.monotonic() + 20
    with zmq.Context() as context:
        digitizer = Digitizer(
            context, endpoint=endpoint, socket=socket, decoder=decoder, max_frame_bytes=2**20
        )
        while digitizer.sweeps_received < sweeps and time.monotonic() < deadline:
            digitizer.socket.poll(50)
            blocks += digitizer.receive() or []
        digitizer.close()
    assert digitizer.last_rejection is None and digitizer.sweeps_received >= sweeps
    for block in blocks:
        places = (block.seq * 404 + np.arange(block.samples.size // 2)) % (60 * 404)
        assert np.array_equal(block.samples.view("c8").ravel(), places * (1 - 1j))
    return digitizer, blocks


def test_an_overflow_among_tags_of_every_type(endpoints):
    digitizer, blocks = receive(endpoints["overflow"], "pull", 57)
    assert (digitizer.sweeps_lost, digitizer.warning) == (3, None)
    assert all(b.t_ns == 1_700_000_000 * 10**9 + b.seq * 404_000 for b in blocks)


def test_without_tags(endpoints):
    digitizer, _ = receive(endpoints["untagged"], "pull", 60, pass_tags=False)
    assert "Pass Tags" in digitizer.warning


def test_vector_items(endpoints):
    digitizer, _ = receive(endpoints["vectors"], "pull", 60, vlen=101)
    assert (digitizer.sweeps_lost, digitizer.warning) == (0, None)


@pytest.mark.parametrize("key", ["radar", ""])
def test_a_keyed_publisher_joined_mid_stream(endpoints, key):
    digitizer, blocks = receive(endpoints["keyed"], "sub", 30, key=key)
    assert blocks[0].seq > 0 and blocks[0].lost_before == 0 and digitizer.warning is None
