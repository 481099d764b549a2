"""A GNU Radio flowgraph that only averages, or only takes FFT power. For the system's Python."""

import sys

from gnuradio import blocks, fft, gr, zeromq

work, endpoint, samples = sys.argv[1], sys.argv[2], int(sys.argv[3])
sweep = 4 * samples
graph = gr.top_block()
source = zeromq.pull_source(gr.sizeof_short, 2, endpoint, 100, False, 8)
chain = [source, blocks.interleaved_short_to_complex(True)]
if work == "average":
    chain += [
        blocks.stream_to_vector(gr.sizeof_gr_complex, sweep),
        blocks.integrate_cc(64, sweep),
        blocks.null_sink(gr.sizeof_gr_complex * sweep),
    ]
else:
    chain += [
        blocks.stream_to_vector(gr.sizeof_gr_complex, samples),
        fft.fft_vcc(samples, True, fft.window.hann(samples)),
        blocks.complex_to_mag_squared(samples),
        blocks.null_sink(gr.sizeof_float * samples),
    ]
graph.connect(*chain)
graph.run()
