from dataclasses import replace

import pytest

from scatd.captures.clutter import ClutterCollector
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.bench import Bench
from support.ground import SOIL
from support.trials import CHECKS, unequal

FIELD = replace(SOIL, incidence_deg=45, vh_db=-28, correlation=0.6)


def from_clutter(ground, looks=1500):
    bench = Bench(
        Instrument(samples=201, noise_dbsm=-65, crosstalk=unequal), antenna={"beamwidth_deg": 8}
    )
    bench.capture_background()
    bench.capture_sphere(technique="iact")
    bench.capture_sign()
    before = bench.error(CHECKS["rod"])
    with bench.in_the_field():
        parameters = bench.parameters(mode="terrain", height_m=10, incidence_deg=45, sweeps=1)
        collector = ClutterCollector(parameters, looks)
        block = bench.block([ground], looks)
    while collector.done < collector.total:
        collector.feed(block)
    bench.calibration = replace(collector.calibration(), id="c")
    return bench, before


@pytest.mark.parametrize("orientation_deg", [0, 8])
def test_terrain_gives_the_crosstalk_even_with_rows_askew(orientation_deg):
    bench, before = from_clutter(replace(FIELD, orientation_deg=orientation_deg))
    assert before > 0.05
    assert bench.error(CHECKS["rod"]) < 0.015
    bench.change(electronics=5)
    bench.capture_background()
    assert bench.capture_sphere().calibration.technique == "clutter"
    assert bench.error(CHECKS["rod"]) < 0.015


def test_a_still_scene_is_refused():
    with pytest.raises(Refused, match="cannot tell"):
        from_clutter(replace(FIELD, look_correlation=1), 100)
