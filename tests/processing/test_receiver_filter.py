"""An FMCW receiver whose high-pass filter rises by 12 dB an octave."""

from dataclasses import replace

import numpy as np
import pytest

from support.ground import SOIL, errors_db, measure, terrain_bench
from support.rig import target

pytestmark = pytest.mark.long

SWEEP_S = 1e-3
NEAR = replace(SOIL, height_m=4)


def gain(beat_hz):
    return 1 / (1 + (2e5 / np.maximum(abs(beat_hz), 1)) ** 2)


def filtered(table=None):
    radar = {"waveform": "fmcw", "sweep_s": SWEEP_S, "if_response": gain}
    bench = terrain_bench(**radar)
    bench.sections["radar"] = {"sweep_s": SWEEP_S} | ({"if_response": str(table)} if table else {})
    bench.calibration = bench.background = None
    return bench.calibrate()


def test_with_its_table_both_modes_are_right(tmp_path):
    beat_hz = np.geomspace(1e3, 3e5, 60)
    rows = np.transpose([beat_hz, 20 * np.log10(gain(beat_hz))])
    np.savetxt(tmp_path / "if.csv", rows, "%.3f", ",", header="beat_hz,gain_db", comments="")
    bench = filtered(tmp_path / "if.csv")
    (record,) = measure(bench, NEAR, 4000)
    assert record["flags"] == []
    assert abs(errors_db(record, NEAR)).max() < 0.25
    assert bench.error(target("sphere", diameter_m=0.1524, range_m=5)) < 0.03


def test_without_it_ranges_far_from_the_spheres_are_flagged():
    bench = filtered()
    (record,) = measure(bench, NEAR, 100)
    assert errors_db(record, NEAR)[0] < -6
    assert "filter_unknown" in record["flags"]
    for range_m, flags in (10.5, []), (5, ["filter_unknown"]), (16, ["filter_unknown"]):
        assert bench.matrix(target("sphere", diameter_m=0.1524, range_m=range_m))["flags"] == flags
