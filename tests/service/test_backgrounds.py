"""A background is subtracted only where it belongs, in any order of the commands."""

from dataclasses import replace

import pytest

from scatd.simulation.processes import next_record
from scatd_protocol import Terrain
from support.faulty import calibrated
from support.ground import SOIL, errors_db, measure, terrain_bench
from support.rig import Rig

BY_THE_WALL = replace(SOIL, incidence_deg=55, vh_db=-18)


def terrain_of(rig):
    rig.show([BY_THE_WALL])
    rig.controller.request(
        "set", mode="terrain", height_m=10, incidence_deg=55, sweeps=1, looks=800
    )
    with rig.subscriber("terrain") as records:
        return next_record(records, Terrain, lambda _: True, 30)


@pytest.mark.long
def test_the_sites_wall_is_never_taken_from_the_field(tmp_path):
    with Rig(tmp_path, antenna={"beamwidth_deg": 8}, rate_hz=4000) as rig:
        site, field = rig.clutter, rig.clutter[:1]
        rig.calibrate()
        rig.clutter = field
        record = terrain_of(rig)
        assert (record.flags, record.background_id) == (["sky_missing"], None)
        assert "--sky" in rig.status()["health"]["readings"]["measurement"]["advice"]

        rig.show([])
        assert "as the sky" in rig.controller.capture("background")["notes"][0]
        sky_id = rig.status()["sky"]["id"]
        rig.clutter = site
        rig.calibrate(sign=False)
        rig.restart()
        assert rig.status()["background"]["id"] != rig.status()["sky"]["id"] == sky_id
        rig.clutter = field
        record = terrain_of(rig)
        assert (record.flags, record.background_id) == ([], sky_id)
        assert abs(errors_db(record.fields, BY_THE_WALL)).max() < 0.3


def test_a_background_stored_unjudged_is_judged_when_it_is_used():
    bench = calibrated("stepped")
    with bench.in_the_field():
        sky = replace(bench.background, is_sky=None)
    site = replace(bench.background, is_sky=None)
    parameters = bench.parameters(mode="terrain")
    assert replace(parameters, stored_background=sky).background is sky
    assert replace(parameters, stored_background=site).background is None


def test_ground_that_was_called_sky_is_flagged():
    bench = terrain_bench()
    bench.background = bench.collect([replace(SOIL, look_correlation=1)]).background(is_sky=True)
    (record,) = measure(bench, SOIL, 50)
    assert "background_strong" in record["flags"]
