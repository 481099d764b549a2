"""Radios with several receivers, through GNU Radio's own blocks."""

import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import zmq

from scatd.config import Config, ConfigError, parse
from scatd.service.digitizer import open_digitizer
from support.gnuradio import endpoints_of, flowgraph

SAMPLES = 101
RADAR = {"start_hz": 9e9, "stop_hz": 10e9, "samples": SAMPLES}
RIGHT = {
    "interleave:2:1:1": "v,h",
    "interleave:2:101:1": "h,v",
    "interleave:2:202:1": "v,h",
    "interleave:2:64:1": "echo,reference",
    "interleave:3:50:1": "v,h,reference",
    "interleave:2:202:101": "v,h",
    "mux:2:1:1": "reference,echo",
    "mux:2:101:1": "v,h",
    "mux:2:202:1": "v,h",
    "mux:3:7:1": "v,h,reference",
    "mux:2:202:101": "v,h",
    "vector:2:1:2": "v,h",
    "vector:2:101:202": "h,v",
}
WRONG = {
    "interleave:2:202:1:unset": {},
    "mux:2:202:1:unset": {},
    "interleave:2:202:1:rate": {"sample_rate_hz": 2e6},
    "mux:2:202:1:one": {"receivers": "echo"},
    "mux:2:202:1:short": {"receivers": "v,h"},
    "mux:2:1:1:long": {"receivers": "v,h", "interleave": 202},
    "interleave:3:1:1:few": {"receivers": "v,h"},
    "interleave:1:1:1:many": {"receivers": "v,h"},
}


@pytest.fixture(scope="module")
def endpoints():
    with flowgraph(Path(__file__).with_name("receivers_flowgraph.py"), *RIGHT, *WRONG) as process:
        yield endpoints_of(process)


def configured(**digitizer):
    return parse(Config, {"radar": RADAR, "digitizer": {"format": "gnuradio"} | digitizer})


def receive(endpoint, last_seq, **settings):
    config = configured(endpoint=endpoint, socket="pull", **settings)
    blocks, deadline = [], time.monotonic() + 30
    with zmq.Context() as context, closing(open_digitizer(context, config)) as digitizer:
        while not blocks or blocks[-1].seq + len(blocks[-1].samples) <= last_seq:
            assert time.monotonic() < deadline and not digitizer.last_rejection
            digitizer.socket.poll(50)
            blocks += digitizer.receive() or []
    return digitizer, blocks


@pytest.mark.parametrize(("name", "receivers"), RIGHT.items())
def test_every_sweep_is_whole_in_step_and_on_time(endpoints, name, receivers):
    turn, vlen = name.split(":")[2:]
    names, vectors = receivers.split(","), int(vlen) > 2
    length = SAMPLES * (4 if "echo" in names else 2)
    last = 19_000 // length
    digitizer, blocks = receive(
        endpoints[name],
        last,
        receivers=receivers,
        interleave=int(turn),
        vlen=int(vlen),
        divide_by_reference="reference" in names,
    )
    holes = [(3131, 3838)] if vectors else [(3001, 3778), (9001, 9040), (9047, 9300)]
    spoilt = {n // length for hole in holes for n in range(*hole)}
    seen = [block.seq + n for block in blocks for n in range(len(block.samples))]
    assert seen == sorted(set(range(seen[-1] + 1)) - spoilt)
    assert (digitizer.sweeps_lost, digitizer.warning) == (len(spoilt), None)
    for block in blocks:
        assert block.t_ns == 1_700_000_000 * 10**9 + 1000 * length * block.seq
        assert block.period_ns == 1000 * length and not block.alignment_unknown
        places = 1e6 + block.seq * length + np.arange(len(block.samples) * length)
        if "echo" in names:
            places, ports = places.reshape(-1, 2, 2, SAMPLES), names.index("echo")
        else:
            places = places.reshape(-1, 1, 2, SAMPLES).repeat(2, axis=1)
            ports = np.reshape([names.index("v"), names.index("h")], (2, 1, 1))
        assert np.array_equal(block.samples.view("c8"), places + 1j * ports)
        if "reference" in names:
            assert np.array_equal(block.loop.view("c8"), places + 1j * names.index("reference"))


@pytest.mark.parametrize(("name", "settings"), WRONG.items())
def test_settings_that_the_tags_contradict_flag_every_sweep(endpoints, name, settings):
    digitizer, blocks = receive(endpoints[name], 3, **settings)
    assert all(block.alignment_unknown for block in blocks)
    assert "digitizer.receivers" in digitizer.warning


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"receivers": "v,v"}, "v,h"),
        ({"receivers": "echo,reference"}, "divide_by_reference"),
        ({"divide_by_reference": True}, "receivers"),
        ({"interleave": 8}, "receivers"),
        ({"receivers": "v,h", "interleave": 8, "vlen": 3}, "vlen"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, cause):
    with pytest.raises(ConfigError, match=cause):
        configured(**settings)
