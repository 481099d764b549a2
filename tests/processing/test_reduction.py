"""A record worked again from what it stores is the record that the same sweeps would have given."""

from pathlib import Path
from threading import Event

import numpy as np
import pytest

from scatd.processing import terrain
from scatd.processing.context import Context
from scatd.processing.placing import windows_of
from scatd.processing.reduction import Reduction
from scatd.processing.spare import regated
from scatd.processing.tally import Tally
from scatd_protocol.codec import pack, unpack
from support.expectation import with_antenna
from support.ground import SOIL, errors_db, measure, terrain_bench

SAMPLE = Path(__file__).parent / "samples/ports-v1.msgpack"
WHERE = {"mode": "terrain", "height_m": 10, "incidence_deg": 30, "subbands": 2}


@pytest.fixture(scope="module")
def bench():
    return terrain_bench()


def same_sweeps(bench, **measurement):
    bench.rng = np.random.default_rng(0)
    return unpack(pack(measure(bench, SOIL, 150, **WHERE | measurement)[0]))


def again(bench, tally):
    return Reduction(bench.parameters(**WHERE), tally.windows)(tally).fields


def assert_alike(one, other, within_db):
    for pair in zip([one, *one["subbands"]], [other, *other["subbands"]], strict=True):
        assert pair[0]["sigma0_db"] == pytest.approx(pair[1]["sigma0_db"], abs=within_db)


def test_with_nothing_changed_it_is_the_same(bench):
    record = same_sweeps(bench)
    redone = again(bench, Tally.of(record))
    assert_alike(redone, record, 1e-4)
    np.testing.assert_allclose(redone["backscatter"], record["backscatter"], atol=1e-6)
    assert redone["sigma0_interval_db"]["vh"] == pytest.approx(record["sigma0_interval_db"]["vh"])


def test_a_wrong_height_angle_and_beam_are_put_right(bench):
    mistaken = with_antenna(bench, {"beamwidth_deg": 10.0})
    record = same_sweeps(mistaken, height_m=10.2, incidence_deg=28)
    assert abs(errors_db(record, SOIL)).max() > 1.5
    assert_alike(again(bench, Tally.of(record)), same_sweeps(bench), 0.05)


def test_the_first_stored_form_is_read_and_others_are_left(bench):
    record = unpack(SAMPLE.read_bytes())
    assert_alike(again(bench, Tally.of(record)), record, 0.01)
    assert Tally.of(record | {"ports": record["ports"] | {"v": 2}}) is None
    assert Tally.of({"sigma0_db": record["sigma0_db"]}) is None


def test_the_first_stored_spare_cells_put_a_wrong_height_right(bench):
    record, right = (
        unpack(SAMPLE.with_name("spare-cells-v1.msgpack").read_bytes()),
        same_sweeps(bench),
    )
    parameters = bench.parameters(**WHERE)
    tally = regated(Tally.of(record), record, parameters.waveform, windows_of(parameters))
    assert record["height_m"] == 8
    assert_alike(again(bench, tally), right, 0.05)


def test_a_new_geometry_is_worked_out_aside(bench):
    block, let_go = bench.block([SOIL], 4), Event()
    terrain._ASIDE.submit(let_go.wait, 30)
    processor = bench.processor(**WHERE, sweeps=1, looks=4)
    was_ready = processor.is_ready_for(block)
    let_go.set()
    assert not was_ready
    assert "terrain" in [record.topic for record in processor.feed(block, Context())]
