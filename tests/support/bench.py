"""The daemon's processing on a simulated radar, with no process, socket or file."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from scatd.captures.calibrator import Calibrator
from scatd.captures.collector import Collector
from scatd.captures.requests import parse_request
from scatd.config import Config, Measurement, parse
from scatd.processing.context import Context
from scatd.processing.loading import with_config
from scatd.processing.parameters import Parameters
from scatd.processing.processor import Processor
from scatd.simulation.scenes import surroundings
from scatd.simulation.simulator import max_range_m
from scatd_hw.digitizer.block import Block
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.instrument import Instrument
from support.rig import RANGE_M, ROD, SPHERE, radar_section, target


class Bench:
    def __init__(self, instrument=None, seed=0, capture_sweeps=64, **sections):
        self.instrument = instrument or Instrument(samples=201, noise_dbsm=-65)
        self.clutter = surroundings(RANGE_M, max_range_m(self.instrument))
        self.sections, self.capture_sweeps = sections, capture_sweeps
        self.rng = np.random.default_rng(seed)
        self.calibration = self.background = None

    def change(self, **instrument):
        self.instrument = replace(self.instrument, **instrument)

    def processor(self, **measurement):
        return Processor(self.parameters(**measurement))

    def parameters(self, **measurement):
        radar = radar_section(self.instrument)
        config = parse(Config, self.sections | {"radar": radar | self.sections.get("radar", {})})
        measurement = parse(Measurement, {"sweeps": 16} | measurement)
        datatype = self.instrument.datatype
        entries = self.calibration, self.background
        return with_config(Parameters(config, measurement, *entries, datatype), config)

    def block(self, echoes, sweeps, **fields):
        exposure = Exposure(self.instrument, [*self.clutter, *echoes])
        return self.wrap(
            exposure.sweeps(sweeps, self.rng), exposure.loop(sweeps, self.rng), **fields
        )

    def wrap(self, samples, loop=None, **fields):
        return Block(0, 10**18, 10**6, self.instrument.datatype, [samples], loop, **fields)

    def collect(self, echoes):
        collector = Collector(self.parameters().frontend, self.capture_sweeps)
        while collector.done < collector.total:  # the screen may leave some out
            collector.feed(self.block(echoes, collector.total))
        return collector

    def capture_background(self, sky=False):
        self.background = replace(self.collect([]).background(sky), id="b")

    @contextmanager
    def in_the_field(self):
        """Away from the site, with the sky as the background."""
        site = self.clutter, self.background
        self.clutter = self.clutter[:1]
        self.capture_background()
        yield
        self.clutter, self.background = site

    def capture(self, what, echoes, **request):
        request = parse_request({"target": what, "range_m": RANGE_M} | request)
        calibrator = Calibrator(request, self.parameters())
        calibrator.require_possible()
        self.calibration = replace(calibrator(self.collect(echoes)), id="c")
        return self.calibration

    def capture_sphere(self, **request):
        return self.capture("sphere", [target("sphere", **SPHERE)], **SPHERE | request)

    def capture_sign(self, **request):
        return self.capture("sign", [target("cylinder", **ROD)], **ROD | request)

    def calibrate(self):
        self.capture_background()
        self.capture_sphere()
        self.capture_sign()
        return self

    def records(self, topic, block, **measurement):
        records = self.processor(**measurement).feed(block, Context())
        return [record.fields for record in records if record.topic == topic]

    def matrix(self, echo, **measurement):
        return self.records("matrix", self.block([echo], 16), range_m=echo.range_m, **measurement)[
            0
        ]

    def error(self, echo):
        """The worst error of any element at any frequency, over the largest element."""
        record = self.matrix(echo)
        truth = echo.scattering(record["frequency_hz"])
        return abs(record["s"] - truth).max() / abs(truth).max()
