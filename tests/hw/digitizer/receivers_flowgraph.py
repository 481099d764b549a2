"""Receivers tagged as a USRP Source tags them, joined in each way, for the system's Python.

Sample n of receiver r is (1000000 + n) + rj. Each argument is BLOCK:RECEIVERS:TURN:VLEN, and
perhaps :A_NAME; the sinks' endpoints are printed under those.
"""

import json
import sys

import pmt
from gnuradio import blocks, gr, zeromq

RATE_HZ, SIZE = 1e6, gr.sizeof_gr_complex
# An overflow, a retune that loses nothing, and two overflows close together.
RUNS = [range(3001), range(3778, 7000), range(7000, 9001), range(9040, 9047), range(9300, 20_000)]
VECTOR_RUNS = [range(3131), range(3838, 20_200)]


def tags(runs, vlen):
    item = 0
    for run in runs:
        time = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(run[0] / RATE_HZ))
        values = {"rx_time": time, "rx_rate": pmt.from_double(RATE_HZ), "rx_freq": pmt.PMT_NIL}
        for key, value in values.items():
            yield gr.tag_utils.python_to_tag((item, pmt.intern(key), value, pmt.intern("usrp")))
        item += len(run) // vlen


graph, endpoints = gr.top_block(), {}
for name in sys.argv[1:]:
    kind, *numbers = name.split(":")
    count, turn, vlen = map(int, numbers[:3])
    source_vlen = vlen // count if kind == "vector" else vlen
    size, runs = SIZE * source_vlen, RUNS if source_vlen == 1 else VECTOR_RUNS
    if kind == "interleave":
        join = blocks.interleave(size, turn // vlen)
    elif kind == "mux":
        join = blocks.stream_mux(size, [turn // vlen] * count)
    else:
        join = blocks.streams_to_vector(size, count)
    for receiver in range(count):
        samples = [1e6 + n + 1j * receiver for run in runs for n in run]
        source = blocks.vector_source_c(samples, False, source_vlen, list(tags(runs, source_vlen)))
        graph.connect(source, (join, receiver))
    sink = zeromq.push_sink(SIZE, vlen, "tcp://127.0.0.1:*", 100, True, -1)
    sink.set_max_noutput_items(max(333 // vlen, 1))  # so that messages end inside rounds
    graph.connect(join, sink)
    endpoints[name] = sink.last_endpoint()
graph.start()
print(json.dumps(endpoints), flush=True)
sys.stdin.read()
