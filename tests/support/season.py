"""A season on the socket-free bench, with a real store and archive, and a clock of its own.

Two with the same seed see the same sweeps, whatever their users type.
"""

from dataclasses import replace

import numpy as np

from scatd.captures.calibrator import Calibrator
from scatd.captures.requests import parse_request
from scatd.cli.main import main
from scatd.config import load_config
from scatd.processing.context import Context
from scatd.simulation.processes import write_config
from scatd.store.archive import read_records
from scatd.store.archive.archiver import Archiver
from scatd.store.state import Store
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import codec
from support.bench import Bench
from support.rig import RANGE_M, ROD, SPHERE, radar_section, target

START_NS, HOUR_NS = 1_777_593_600 * 10**9, 3600 * 10**9  # 2026-05-01
SINCE = "--since", "2026-05-01"
RADAR = Instrument(samples=201, noise_dbsm=-75)
FIELD = Ground(10, 40, vv_db=-8, hh_db=-10, vh_db=-22, correlation=0.8 * np.exp(0.3j))
ROD_AT_12 = target("cylinder", **ROD | {"tilt_deg": 30}, range_m=12.0)


class Season(Bench):
    def __init__(self, folder, instrument=RADAR, **sections):
        super().__init__(instrument, **{"antenna": {"beamwidth_deg": 8}} | sections)
        self.clutter, self.hour = self.clutter[:1], 0.0
        folder.mkdir(exist_ok=True)
        self.folder, self.state, self.config_path = folder, folder / "state", folder / "scatd.toml"
        radar = radar_section(instrument) | sections.get("radar", {})
        # Nothing listens there, so commands read the archive alone.
        control = {"endpoint": f"ipc://{folder}/none"}
        write_config(self.config_path, self.sections | {"radar": radar, "control": control})

    def __enter__(self):
        self.store = Store(self.state)
        self.run_id, self._serial = f"run at {self.hour}", 0
        self.archiver = Archiver(load_config(self.config_path), self.run_id)
        return self

    def __exit__(self, *_):
        self.archiver.close()
        self.store.close()

    def wrap(self, samples, loop=None, **fields):
        block = super().wrap(samples, loop, **fields)
        return replace(block, t_ns=START_NS + round(self.hour * HOUR_NS))

    def capture(self, what, echoes, **request):
        request = parse_request({"target": what, "range_m": RANGE_M} | request)
        entry = Calibrator(request, self.parameters())(self.collect(echoes))
        self.store.change("a test", what, calibration=entry)
        self.calibration = self.store.state.calibration
        self.hour += 0.01
        return self.calibration

    def calibrate(self, **typed):
        self.capture_background()
        self.capture("sphere", [target("sphere", **SPHERE)], **SPHERE | typed)
        return self.capture("sign", [target("cylinder", **ROD)], **ROD)

    def measure(self, echoes, count, scan=None, **measurement):
        """Archives the records that this many sweeps give."""
        processor = self.processor(**measurement)
        assert not processor.problems, processor.problems
        exposure = Exposure(self.instrument, [*self.clutter, *echoes])
        context = Context(scan=scan, doubts=frozenset(self.store.doubts))
        for left in range(count, 0, -160):
            sweeps = min(left, 160)
            block = self.wrap(exposure.sweeps(sweeps, self.rng), exposure.loop(sweeps, self.rng))
            for record in processor.feed(block, context):
                if "serial" in record.fields:
                    self.archive(record.topic, record.fields)
        self.hour += 0.01

    def archive(self, topic, fields):
        fields = {**fields, "run_id": self.run_id, "serial": self._serial}
        self.archiver.add(topic, fields, codec.pack(fields))
        self._serial += 1

    def look(self, echo, **labels):
        self.measure([echo], 16, range_m=echo.range_m, **labels)

    def terrain(self, ground, looks=160, scan=None, **typed):
        where = {"height_m": ground.height_m, "incidence_deg": ground.incidence_deg}
        self.measure([ground], looks, scan, mode="terrain", sweeps=1, looks=looks, **where | typed)

    def cli(self, *words):
        return main([*map(str, words), "--config", str(self.config_path)])

    def amend(self, *words):
        assert self.cli("amend", *SINCE, "--reason", "a test", *words) == 0
        return self.stored()

    def stored(self, **options):
        return list(read_records(self.state, **options))


def day(folder, sphere=None, typed=None, ground=FIELD, radar=RADAR, **sections):
    with Season(folder, radar, **sections) as season:
        season.calibrate(**sphere or {})
        season.look(ROD_AT_12)
        season.terrain(ground, subbands=2, **typed or {})
    return season


def worst_db(found, wanted):
    """Of every level that two records state."""
    if found.topic == "matrix":
        pairs = [(found.rcs_dbsm, wanted.rcs_dbsm)]
        pairs.append((0, 20 * np.log10(1 + abs(found.s - wanted.s).max() / abs(wanted.s).max())))
    else:
        bands = zip((found.fields, *found.subbands), (wanted.fields, *wanted.subbands), strict=True)
        pairs = [[list(it["sigma0_db"].values()) for it in both] for both in bands]
    return max(abs(np.subtract(*pair)).max() for pair in pairs)
