"""One processor kept running on the bench, while its radar's faults come and go."""

from dataclasses import replace
from functools import cache

import numpy as np

from scatd.processing.context import Context
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.rig import ROD, target

TARGET = target("cylinder", **ROD | {"tilt_deg": -30.0})
_STEPPED = Instrument(samples=201, noise_dbsm=-65)
RADARS = {
    "stepped": _STEPPED,
    "real": replace(_STEPPED, waveform="fmcw", datatype="ri16_le", samples=512),
    "pulsed": replace(
        _STEPPED,
        waveform="pulsed",
        datatype="cf32_le",
        samples=640,
        pulse_s=1e-7,
        sample_rate_hz=2e9,
    ),
}


@cache
def calibrated(radar):
    """Shared: copy it before changing it."""
    return Bench(RADARS[radar]).calibrate()


class Run:
    def __init__(self, bench, frame=16, chunks=1, **measurement):
        self.bench, self.frame, self.chunks = bench, frame, chunks
        self.processor, self.rng = bench.processor(**measurement), np.random.default_rng(1)

    def looks(self, sweeps, *faults, echo=TARGET, **instrument):
        """The matrices that so many further sweeps give."""
        radar = replace(self.bench.instrument, faults=faults, **instrument)
        samples = Exposure(radar, [*self.bench.clutter, echo]).sweeps(sweeps, self.rng)
        blocks = [
            replace(self.bench.wrap(it), chunks=np.split(it, self.chunks))
            for it in np.split(samples, sweeps // self.frame)
        ]
        records = [it for block in blocks for it in self.processor.feed(block, Context())]
        return [it for it in records if it.topic == "matrix"]

    @staticmethod
    def flags(records):
        return {flag for record in records for flag in record.flags}

    @staticmethod
    def error(records):
        truth = TARGET.scattering(records[0].frequency_hz)
        return max(abs(it.s - truth).max() for it in records) / abs(truth).max()
