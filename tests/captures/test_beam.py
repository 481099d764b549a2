"""From simulated sweeps of a sphere to the pattern. The simulator's own geometry places it."""

from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatd.captures.beam import BeamCapture, BeamRequest, centred
from scatd.processing.loading import with_pattern
from scatd.simulation.scenes import antenna_reflection
from scatd.store.history import read_pattern
from scatd.store.state import Store
from scatd.truck import rings
from scatd.truck.pointing import Direction
from scatd_hw.sim.antenna import Gaussian
from scatd_hw.sim.aperture import Dish
from scatd_hw.sim.geometry import antenna_axes, offset_deg
from scatd_protocol import Refused
from support.bench import Bench
from support.ground import SOIL, errors_db, measure
from support.rig import RANGE_M, SPHERE
from support.scanning import RADAR, sphere_echo, worst_error

MAST = Direction(40.0, 105.0)
IDEAL = replace(RADAR, antenna=Gaussian(9.0, 12.0))
SAMPLES = Path(__file__).parents[1] / "store/samples"


def sphere_from(aim, sphere=MAST, ahead_m=0.0):
    axes = antenna_axes(*aim)
    seen_m = (RANGE_M + ahead_m) * antenna_axes(*sphere)[:, 2] @ axes - [0, 0, ahead_m]
    range_m = float(np.linalg.norm(seen_m))
    offset = tuple(map(float, offset_deg(seen_m / range_m)))
    return sphere_echo(range_m=range_m, offset_deg=offset)


class Scan:
    def __init__(self, radar, true_ahead_m=0.0, noise_dbsm=None, **request):
        self.bench, self.ahead_m = Bench(radar, capture_sweeps=16), true_ahead_m
        self.bench.clutter = [antenna_reflection(RANGE_M)]
        self.bench.calibrate()
        self.bench.change(noise_dbsm=noise_dbsm or radar.noise_dbsm)
        wanted = BeamRequest(range_m=RANGE_M, **SPHERE | request)
        self.capture = BeamCapture(wanted, self.bench.parameters())

    def first(self, sphere=MAST):
        collector = self.bench.collect([sphere_from(MAST, sphere)])
        return self.capture.on_sphere(collector, self.capture.stored_sky(), MAST)

    def at(self, offsets_deg, sphere=MAST):
        sightings = []
        for aim in (rings.aim_for(MAST, np.array(it)) for it in offsets_deg):
            collector = self.bench.collect([sphere_from(aim, sphere, self.ahead_m)])
            sightings.append(self.capture.sighting(collector, self.capture.stored_sky(), aim, MAST))
        return sightings

    def whole(self):
        pilot = [self.first(), *self.at(rings.first_ring(11))]
        return pilot + self.at([*rings.rings(centred(pilot)[1].width_deg), (0, 0)])

    def pattern(self):
        return self.capture.pattern(self.whole())


@cache
def ideal():
    return (scan := Scan(IDEAL)), scan.whole()


def test_the_mount_and_the_simulator_agree_on_where_the_sphere_is_seen():
    rng = np.random.default_rng(0)
    for _ in range(50):
        sphere = Direction(rng.uniform(-180, 180), rng.uniform(60, 120))
        wanted_deg, ahead_m = rng.uniform(-25, 25, 2), rng.uniform(0, 2)
        aim = rings.aim_for(sphere, wanted_deg)
        assert_allclose(sphere_from(aim, sphere).offset_deg, wanted_deg, atol=1e-6)
        seen_m, true = (
            rings.sphere_seen(aim, sphere, RANGE_M, ahead_m),
            sphere_from(aim, sphere, ahead_m),
        )
        assert np.linalg.norm(seen_m) == pytest.approx(true.range_m)
        assert_allclose(offset_deg(seen_m / true.range_m), true.offset_deg, atol=1e-6)


def test_an_antenna_that_looks_up_and_to_the_right_sees_the_sphere_below_and_to_the_left():
    up_m, right_m, _ = rings.sphere_seen(Direction(5, 95), Direction(0, 90), RANGE_M, 0)
    assert up_m < 0 and right_m < 0


def test_a_scan_gives_the_true_pattern():
    scan, sightings = ideal()
    entry = scan.capture.pattern(sightings)
    assert worst_error(entry.scanned, IDEAL.antenna) < 0.005
    assert not entry.notes and entry.floor_db < -40


@pytest.mark.long
@pytest.mark.parametrize(
    "radar",
    [
        RADAR,
        replace(IDEAL, waveform="fmcw", datatype="ri16_le", samples=512),
        replace(RADAR, start_hz=4e9, stop_hz=8e9, samples=401, antenna=Dish(0.3)),
    ],
    ids=["horn", "fmcw", "octave"],
)
def test_other_antennas_and_radars_give_their_true_patterns(radar):
    entry = Scan(radar).pattern()
    assert worst_error(entry.scanned, radar.antenna) < 0.02 and not entry.notes
    assert_allclose(
        entry.squint_deg, (1.0, -0.6) if radar.antenna is RADAR.antenna else 0, atol=0.1
    )


@pytest.mark.long
def test_an_antenna_ahead_of_its_axes_is_noticed_and_allowed_for():
    with pytest.raises(Refused, match=r"about (0\.9|1\.0|1\.1) m ahead"):
        Scan(IDEAL, 1.0).pattern()
    assert "--ahead-m" in Scan(IDEAL, 0.4).pattern().notes[0]
    with pytest.raises(Refused, match="not 4 m"):
        Scan(IDEAL, 0.4, ahead_m=4.0).pattern()
    assert "not 0.5 m" in Scan(IDEAL, 0.0, ahead_m=0.5).pattern().notes[0]
    entry = Scan(IDEAL, 1.0, ahead_m=1.0).pattern()
    assert worst_error(entry.scanned, IDEAL.antenna) < 0.005 and not entry.notes


@pytest.mark.long
def test_a_weak_scan_is_refused():
    with pytest.raises(Refused, match="too weak"):
        Scan(IDEAL, noise_dbsm=-12).pattern()


def test_a_scan_that_is_cut_short_or_has_a_hole_is_refused():
    scan, sightings = ideal()
    with pytest.raises(Refused, match="does not cover"):
        scan.capture.pattern([*sightings[:70], sightings[-1]])
    holed = [it for it in sightings if np.hypot(*it.offset_deg - (8, 0)) > 3.5]
    with pytest.raises(Refused, match=r"turned [789]\.\d° down"):
        scan.capture.pattern(holed)


def test_a_scan_off_centre_is_refused_and_says_where_the_sphere_is():
    scan, sphere = ideal()[0], Direction(MAST.azimuth_deg, MAST.incidence_deg + 1.5)
    with pytest.raises(Refused, match=r"off centre.* 1\.5° up and 0\.0°"):
        centred([scan.first(sphere), *scan.at(rings.first_ring(11), sphere)])


def test_a_sphere_that_moved_meanwhile_is_refused():
    scan, sightings = ideal()
    moved = scan.at([(0, 0)], Direction(MAST.azimuth_deg + 2, MAST.incidence_deg))
    with pytest.raises(Refused, match="changed during the scan"):
        scan.capture.pattern(sightings[:-1] + moved)


def test_a_mount_that_does_not_turn_the_antenna_is_refused():
    scan, sightings = ideal()
    stuck = [replace(it, echo=sightings[0].echo) for it in sightings]
    with pytest.raises(Refused, match="does not fall away"):
        scan.capture.pattern(stuck)


def test_the_sphere_must_be_the_stated_one_and_the_sign_resolved():
    with pytest.raises(Refused, match=r"\+6\.\d dB from"):
        Scan(IDEAL, diameter_m=0.1524).first()
    scan = ideal()[0]
    unsigned = replace(scan.bench.calibration.calibration, sign_resolved=False)
    entry = replace(scan.bench.calibration, calibration=unsigned)
    parameters = replace(scan.capture.parameters, stored_calibration=entry)
    with pytest.raises(Refused, match="sign is resolved"):
        replace(scan.capture, parameters=parameters).require_possible()


@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (1, -1)])
def test_a_pattern_scanned_with_one_axis_backwards_flags_its_terrain(signs):
    entry = read_pattern(SAMPLES / "pattern-v1", "1")
    scanned = replace(entry.scanned, direction=entry.scanned.direction * signs)
    bench = Bench(RADAR, antenna={"beamwidth_deg": 12}).calibrate()
    plain, entry = bench.parameters, replace(entry, scanned=scanned)
    bench.parameters = lambda **settings: with_pattern(plain(**settings), entry)
    with bench.in_the_field():
        (record,) = measure(bench, SOIL, 16)
    assert ("pattern_mirrored" in record["flags"]) == (min(signs) < 0)


def test_a_pattern_of_the_first_format_opens_whole():
    entry = read_pattern(SAMPLES / "pattern-v1", "1")
    assert worst_error(entry.scanned) < 0.02
    assert entry.band_hz == [9e9, 10e9] and entry.scanned.range_m == RANGE_M
    assert_allclose(entry.squint_deg, (1.0, -0.6), atol=0.1)


def test_a_damaged_pattern_is_set_aside_and_named(tmp_path):
    entry = read_pattern(SAMPLES / "pattern-v1", "1").stored_in(tmp_path)
    with closing(Store(tmp_path)) as store:
        store.change("a test", "pattern scanned", pattern=entry)
    (tmp_path / f"patterns/{entry.id}.scatd").write_bytes(b"lost")
    with closing(Store(tmp_path)) as store:
        assert store.state.pattern is None and entry.id in store.problems[0]


@pytest.mark.long
def test_bare_soil_is_right_through_the_scanned_pattern_and_wrong_without():
    bench = Bench(RADAR, antenna={"beamwidth_deg": 12}).calibrate()
    entry, plain = read_pattern(SAMPLES / "pattern-v1", "1"), bench.parameters
    soil = replace(SOIL, incidence_deg=35, vh_db=-28)
    with bench.in_the_field():
        assert errors_db(measure(bench, soil, 300)[0], soil)[1] > 2
        bench.parameters = lambda **settings: with_pattern(plain(**settings), entry)
        (record,) = measure(bench, soil, 1500)
    assert record["pattern_id"] == entry.id
    assert (abs(errors_db(record, soil)) < [0.25, 0.5, 0.5, 0.25]).all()
