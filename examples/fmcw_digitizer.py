"""An FMCW digitizer to copy: put your own hardware in the place of `SimulatedAdc`.

    scatd run --config fmcw_digitizer.toml
    python fmcw_digitizer.py fmcw_digitizer.toml

It needs only NumPy, pyzmq and msgpack, and nothing of scatd, so it may run on another computer.
"""

import argparse
import contextlib
import time
import tomllib

import msgpack
import numpy as np
import zmq

LIGHT_M_S = 299_792_458.0
SWEEPS_A_FRAME = 16
V, H = 0, 1


class SimulatedAdc:
    """One echo at 10 m, with hh 3 dB, vh 20 dB and hv 26 dB below vv."""

    def __init__(self, radar):
        self._sweep_s, self._rng = radar["sweep_s"], np.random.default_rng()
        delay_s = 2 * (10.0 + radar.get("range_offset_m", 0)) / LIGHT_M_S
        slope_hz_s = (radar["stop_hz"] - radar["start_hz"]) / radar["sweep_s"]
        sent_hz = np.linspace(radar["start_hz"], radar["stop_hz"], radar["samples"])
        beat = np.cos(2 * np.pi * (sent_hz - slope_hz_s * delay_s / 2) * delay_s)
        self._beats = 1000 * np.array([[1, 0.1], [0.05, 0.708]])[..., None] * beat

    def ramp(self, transmit):
        """Send one ramp on V or H. Returns int16 [2, samples]: the v receiver's, then the h's.

        Sample 0 must come at the same point of every ramp. Raise OSError if any were lost.
        """
        time.sleep(self._sweep_s)
        return np.rint(self._rng.normal(self._beats[:, transmit], 2)).astype(np.int16)


def frame(adc, seq):
    t_ns = time.time_ns()
    sweeps = [np.stack([adc.ramp(V), adc.ramp(H)], axis=1) for _ in range(SWEEPS_A_FRAME)]
    samples = np.array(sweeps, "<i2")  # [sweep, receive, transmit, sample]
    header = {"v": 1, "seq": seq, "t_ns": t_ns, "datatype": "ri16_le", "shape": samples.shape}
    return [b"iq", msgpack.packb(header), samples.tobytes()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", type=argparse.FileType("rb"), help="scatd's configuration")
    config = tomllib.loads(parser.parse_args().config.read().decode("utf-8-sig"))
    adc, settings = SimulatedAdc(config["radar"]), config["digitizer"]
    socket = zmq.Context().socket(zmq.PUSH if settings.get("socket") == "pull" else zmq.PUB)
    socket.sndhwm, socket.linger = 8, 0  # a long queue would hold a scene that has gone
    socket.bind(settings["endpoint"])
    seq = 0
    while True:
        try:
            socket.send_multipart(frame(adc, seq))
        except OSError as error:
            print(f"A frame is left out: {error}")
        seq += SWEEPS_A_FRAME  # also for one that is left out, so that scatd counts the loss


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
