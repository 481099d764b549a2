#!/usr/bin/python3
"""A two-channel USRP as a chirp radar for scatd. It needs GNU Radio 3.10 and the system's Python.

    scatd run --config two_channel_radio.toml
    /usr/bin/python3 two_channel_radio.py two_channel_radio.toml --device type=b200
    /usr/bin/python3 two_channel_radio.py two_channel_radio.toml --simulate-m 60

Channel 0 sends a chirp on v, then channel 1 sends it on h, and both receive all the time. Start
scatd first. The oscillators take new phases at each start, so capture the sphere after each.
"""

import argparse
import signal
import sys
import time
import tomllib

import numpy as np
import pmt
from gnuradio import blocks, gr, zeromq

LIGHT_M_S = 299_792_458.0
SAMPLE_BYTES = 2 * gr.sizeof_short
AMPLITUDE = 0.7 * 32767
SIMULATED_SWEEPS_HZ = 2000


def chirps(radar):
    """One sweep of each transmitter, as [2, 2 × samples]: v sends while h is silent, then h."""
    rate_hz, pulse_s, samples = radar["sample_rate_hz"], radar["pulse_s"], radar["samples"]
    time_s = np.arange(samples) / rate_hz
    slope_hz_s = (radar["stop_hz"] - radar["start_hz"]) / pulse_s
    chirp = np.exp(1j * np.pi * slope_hz_s * (time_s - pulse_s / 2) ** 2) * (time_s < pulse_s)
    return AMPLITUDE * np.kron(np.eye(2), chirp)


def repeating(samples):
    shorts = np.rint(np.ascontiguousarray(samples).view(float)).astype(int)
    return blocks.vector_source_s(shorts.tolist(), True, 2)


def usrp(graph, radar, args):
    """Connects the transmitters, and returns the two receivers' outputs."""
    from gnuradio import uhd

    stream = uhd.stream_args(cpu_format="sc16", channels=[0, 1])
    source, sink = uhd.usrp_source(args.device, stream), uhd.usrp_sink(args.device, stream, "")
    for side, gain_db in (source, args.receive_gain_db), (sink, args.transmit_gain_db):
        side.set_samp_rate(radar["sample_rate_hz"])
        if abs(side.get_samp_rate() / radar["sample_rate_hz"] - 1) > 1e-6:
            sys.exit(
                f"The radio runs at {side.get_samp_rate()} Hz: set radar.sample_rate_hz to it."
            )
        for channel in 0, 1:
            side.set_center_freq((radar["start_hz"] + radar["stop_hz"]) / 2, channel)
            side.set_gain(gain_db, channel)
    # UTC dates the sweeps, and a common start makes item 0 the first sample of a sweep.
    source.set_time_now(uhd.time_spec(time.time()))
    start = uhd.time_spec(float(int(time.time()) + 2))
    source.set_start_time(start)
    sink.set_start_time(start)
    for channel, chirp in enumerate(chirps(radar)):
        graph.connect(repeating(chirp), (sink, channel))
    return [(source, 0), (source, 1)]


class StartTags(gr.sync_block):
    """Tags a receiver's first sample, as a USRP Source does."""

    def __init__(self, seconds, rate_hz):
        super().__init__("start tags", [(np.int16, 2)], [(np.int16, 2)])
        rx_time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
        self._tags = {"rx_time": rx_time, "rx_rate": pmt.from_double(rate_hz)}

    def work(self, inputs, outputs):
        while self._tags:
            key, value = self._tags.popitem()
            self.add_item_tag(0, 0, pmt.intern(key), value)
        outputs[0][:] = inputs[0]
        return len(inputs[0])


def simulated(graph, radar, args):
    """In place of the radio, and slower: one echo, with hh 3 dB, vh 20 dB and hv 26 dB below vv."""
    sent = chirps(radar)
    delay_s = 2 * (args.simulate_m + radar.get("range_offset_m", 0)) / LIGHT_M_S
    baseband_hz = np.fft.fftfreq(sent.shape[1], 1 / radar["sample_rate_hz"])
    delayed = np.fft.ifft(np.fft.fft(sent) * np.exp(-2j * np.pi * baseband_hz * delay_s))
    now_s, rate_hz = time.time(), SIMULATED_SWEEPS_HZ * sent.shape[1]
    # Python blocks live only as long as something refers to them.
    graph.receivers = [StartTags(now_s, rate_hz), StartTags(now_s, rate_hz)]
    echoes = 0.1 * np.array([[1, 0.1], [0.05, 0.708]]) @ delayed
    for echo, receiver in zip(echoes, graph.receivers, strict=True):
        graph.connect(repeating(echo), blocks.throttle(SAMPLE_BYTES, rate_hz), receiver)
    return graph.receivers


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", type=argparse.FileType("rb"), help="scatd's configuration")
    radio = parser.add_mutually_exclusive_group(required=True)
    radio.add_argument("--device", help="UHD's device address, such as type=b200")
    radio.add_argument("--simulate-m", type=float, help="no radio, but an echo at this range")
    parser.add_argument("--receive-gain-db", type=float, default=30.0)
    parser.add_argument("--transmit-gain-db", type=float, default=0.0)
    args = parser.parse_args()
    config = tomllib.loads(args.config.read().decode("utf-8-sig"))
    digitizer = config["digitizer"]

    graph = gr.top_block()
    receivers = (simulated if args.device is None else usrp)(graph, config["radar"], args)
    interleave = blocks.interleave(SAMPLE_BYTES, digitizer.get("interleave", 1))
    for port, receiver in enumerate(receivers):
        graph.connect(receiver, (interleave, port))
    pass_tags, timeout_ms, queue = True, 100, 64
    sink = zeromq.push_sink(SAMPLE_BYTES, 1, digitizer["endpoint"], timeout_ms, pass_tags, queue)
    graph.connect(interleave, sink)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would not see Ctrl-C inside run()
    graph.run()


if __name__ == "__main__":
    main()
