"""What scatd is compared with: a bare receiver, and a script that gates with scikit-rf."""

import sys

import numpy as np
import zmq

work, endpoint, samples = sys.argv[1], sys.argv[2], int(sys.argv[3])
pull = zmq.Context().socket(zmq.PULL)
pull.rcvhwm = 8
if work == "skrf":
    import skrf

    band = skrf.Frequency(9, 10, samples, "GHz")
pull.connect(endpoint)
while True:
    parts = pull.recv_multipart(copy=False)
    if work == "skrf":
        raw = np.frombuffer(parts[-1], "<i2").astype(float).view(complex)
        for channel in raw.reshape(-1, samples):
            skrf.time.time_gate(
                skrf.Network(frequency=band, s=channel), center=78, span=13, t_unit="ns"
            )
