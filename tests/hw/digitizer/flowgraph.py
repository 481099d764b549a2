"""Real gr-zeromq sinks, for the system's Python. Sample n is n - nj; prints their endpoints."""

import json
import sys
import time

import pmt
from gnuradio import blocks, gr, zeromq

SWEEP, RATE_HZ = 404, 1e6


def tag(item, key, value):
    return gr.tag_utils.python_to_tag((item, pmt.intern(key), value, pmt.intern("radio")))


def rx_time(item, place):
    parts = pmt.from_uint64(1_700_000_000), pmt.from_double(place / RATE_HZ)
    return tag(item, "rx_time", pmt.make_tuple(*parts))


def every_kind_of_value():
    kinds = ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "c32", "c64"]
    makers = [getattr(pmt, f"init_{kind}vector", None) for kind in kinds]
    plain = [True, False, None, "text", -2, 2**40, 1.5, 1 - 2j, (1, "a"), [1, 2.0]]
    return [
        *(make(3, [1, 2, 3]) for make in makers if make),
        *map(pmt.to_pmt, plain),
        pmt.to_pmt({f"key{n}": n for n in range(100)}),
        pmt.cons(pmt.intern("a"), pmt.from_long(1)),
    ]


graph, sinks = gr.top_block(), {}


def add(name, make_sink, places, *, vlen=1, tags=(), pass_tags=True, key=None):
    endless = key is not None
    source = blocks.vector_source_c([n - n * 1j for n in places], endless, vlen, list(tags))
    options = [gr.sizeof_gr_complex, vlen, "tcp://127.0.0.1:*", 100, pass_tags, -1]
    sinks[name] = make_sink(*options, *([key] if endless else []))
    pace = [blocks.throttle(gr.sizeof_gr_complex, 2e5)] if endless else []
    graph.connect(source, *pace, sinks[name])


steady = range(60 * SWEEP)
overflowed = [*range(10_000), *range(10_777, 60 * SWEEP)]
tags = [rx_time(0, 0), tag(0, "rx_rate", pmt.from_double(RATE_HZ)), rx_time(5000, 5000)]
tags += [rx_time(10_000, 10_777), *(tag(7, "other", value) for value in every_kind_of_value())]
add("overflow", zeromq.push_sink, overflowed, tags=tags)
add("untagged", zeromq.push_sink, steady, pass_tags=False)
add("vectors", zeromq.push_sink, steady, vlen=101)
add("keyed", zeromq.pub_sink, steady, key="radar")
graph.start()
while not sinks["keyed"].nitems_read(0):  # so that any subscriber joins mid-stream
    time.sleep(0.01)
print(json.dumps({name: sink.last_endpoint() for name, sink in sinks.items()}), flush=True)
sys.stdin.read()
