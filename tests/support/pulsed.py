"""A pulsed radar that samples its 1 GHz chirp at a chosen rate."""

import numpy as np

from scatd.dsp.band import LIGHT_M_S
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.rig import RANGE_M, target


def worst_error(oversampling, steps, pulse_s=1e-7):
    """At any frequency, of a trihedral at so many places within one sample; and its flags."""
    rate_hz = oversampling * 1e9
    pulse = {"pulse_s": pulse_s, "sample_rate_hz": rate_hz, "samples": round(320 * oversampling)}
    radar = Instrument(waveform="pulsed", datatype="cf32_le", noise_dbsm=-90, **pulse)
    bench = Bench(radar).calibrate()
    ranges_m = RANGE_M + np.arange(steps) / steps * LIGHT_M_S / 2 / rate_hz
    echoes = [target("trihedral", edge_m=0.2, range_m=float(it)) for it in ranges_m]
    return max(map(bench.error, echoes)), bench.matrix(echoes[0])["flags"]
