"""σ⁰ through antennas that share no code with the product's model, which gets only their cuts."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from scatd.simulation.radar import write_pattern
from scatd_hw.sim.aperture import Dish, Horn
from scatd_hw.sim.ground import Ground, soil_correlation
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.ground import errors_db, measure
from support.nec import SolvedHorn
from support.rig import target

pytestmark = pytest.mark.long

SOIL = Ground(6, 30, vv_db=-8, hh_db=-11, vh_db=-26, correlation=0.85 * np.exp(0.2j))
FROM_ABOVE = Ground(6, 0, 2, 2, -16, soil_correlation(2, 2, -16))
HORN = Instrument(samples=201, noise_dbsm=-75, full_scale_dbsm=35, antenna=Horn(0.2, length_m=1.0))
NEAR_DISH = replace(HORN, antenna=Dish(0.6))


def calibrated(radar, **antenna):
    """And then with the sky as its background."""
    bench = Bench(radar, antenna=antenna).calibrate()
    bench.clutter = bench.clutter[:1]
    bench.capture_background()
    return bench


def with_its_cuts(radar, folder):
    write_pattern(radar, folder / "cuts.csv")
    sizes = {"diameter_m": radar.antenna.diameter_m, "separation_m": radar.separation_m}
    return calibrated(radar, pattern=str(folder / "cuts.csv"), **sizes)


def surveyed(bench, ground, looks=2000, **measurement):
    lie = {name: getattr(ground, name) for name in ("roll_deg", "slope_deg", "uphill_deg")}
    (record,) = measure(bench, ground, looks, **lie | measurement)
    return record


def assert_true_to(ground, record):
    vv, vh, hv, hh = errors = errors_db(record, ground)
    assert not record["flags"]
    assert max(abs(vv), abs(hh)) < 0.25, errors
    assert max(abs(vh), abs(hv)) < 0.5, errors
    assert record["copol_correlation"] == pytest.approx(abs(ground.correlation), abs=0.02)
    assert record["copol_phase_deg"] == pytest.approx(np.angle(ground.correlation, True), abs=2)


@pytest.fixture(scope="module")
def horn(tmp_path_factory):
    return with_its_cuts(HORN, tmp_path_factory.mktemp("horn"))


@pytest.mark.parametrize(
    "ground",
    [
        FROM_ABOVE,
        replace(FROM_ABOVE, incidence_deg=5),
        replace(SOIL, incidence_deg=12),
        SOIL,
        replace(SOIL, incidence_deg=70, height_m=2),
        replace(SOIL, roll_deg=12),
        replace(SOIL, slope_deg=10, uphill_deg=60, roll_deg=-4),
    ],
    ids=["nadir", "5 deg", "12 deg", "30 deg", "70 deg", "rolled", "sloping"],
)
def test_a_conical_horn(horn, ground):
    horn.rng = np.random.default_rng(0)
    looks = 20_000 if ground.incidence_deg < 20 else 3000  # a short footprint has few samples
    assert_true_to(ground, surveyed(horn, ground, looks))


@pytest.mark.parametrize(
    ("radar", "height_m"),
    [(NEAR_DISH, 3.5), (replace(HORN, antenna=Horn(0.1), separation_m=0.3), 1.6)],
    ids=["a dish in its near field", "two horns on a sledge"],
)
def test_close_to_the_ground(tmp_path, radar, height_m):
    ground = replace(SOIL, height_m=height_m)
    assert_true_to(ground, surveyed(with_its_cuts(radar, tmp_path), ground, 5000))


def test_each_subband_of_an_octave(tmp_path):
    radar = replace(HORN, start_hz=4e9, stop_hz=8e9, samples=701, antenna=Horn(0.3))
    ground = replace(SOIL, height_m=3)
    record = surveyed(with_its_cuts(radar, tmp_path), ground, subbands=4)
    assert_true_to(ground, record)
    errors = np.array([errors_db(it, ground) for it in record["subbands"]])
    assert errors.shape == (4, 4)
    assert (abs(errors) < [0.25, 0.5, 0.5, 0.25]).all(), errors


def test_a_point_target_nearer_than_the_sphere_in_a_near_field(tmp_path):
    bench = with_its_cuts(NEAR_DISH, tmp_path)
    assert bench.error(target("sphere", diameter_m=0.1524, range_m=5)) < 0.02


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
def test_a_horn_from_a_full_wave_solver(tmp_path):
    solved = SolvedHorn(tmp_path, np.array([9.25e9, 9.5e9, 9.75e9]))
    (tmp_path / "cuts.csv").write_text(solved.pattern_csv())
    radar = replace(HORN, start_hz=9.25e9, stop_hz=9.75e9, antenna=solved)
    ground = replace(SOIL, height_m=4, incidence_deg=35)
    bench = calibrated(radar, pattern=str(tmp_path / "cuts.csv"))
    assert_true_to(ground, surveyed(bench, ground, 4000))
    bench.sections["antenna"]["polarization_correction"] = False
    assert errors_db(surveyed(bench, ground, 500), ground)[1] > 4  # vh
