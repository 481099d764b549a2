"""σ⁰ without speckle, through the simulator's antennas, which share no code with the model."""

from dataclasses import replace

import numpy as np
import pytest

from scatd.antenna.beam import ludwig
from scatd.antenna.pattern import Scanned
from scatd.config import Antenna, ConfigError
from scatd.files.antenna import beam_of
from scatd.processing.processor import require_possible
from scatd_hw.sim.antenna import Gaussian, Squinted
from scatd_hw.sim.aperture import Dish, Horn
from scatd_hw.sim.cuts import pattern_csv
from scatd_protocol import Refused
from support.expectation import bias, expected, grainless, with_antenna, with_cuts
from support.ground import SOIL, errors_db, terrain_bench

HORN = Horn(0.2, length_m=1.0)
LOW = replace(SOIL, height_m=3)
NARROW = {"beamwidth_deg": 8.0}


@pytest.fixture(scope="module")
def bench():
    return terrain_bench()


@pytest.mark.parametrize(
    "ground",
    [
        replace(LOW, incidence_deg=10),
        replace(LOW, incidence_deg=70),
        grainless(replace(LOW, incidence_deg=0)),
        grainless(replace(LOW, incidence_deg=3)),
        replace(LOW, roll_deg=-20, slope_deg=10, uphill_deg=60),
    ],
)
def test_an_ideal_beam_leaves_nothing(bench, ground):
    assert (bias(expected(bench, ground), ground) < [0.005, 0.01, 0.001]).all()


@pytest.mark.parametrize(
    ("antenna", "separation_m", "height_m"),
    [
        (HORN, 0, 3),
        pytest.param(Dish(0.6), 0, 3, marks=pytest.mark.long),
        pytest.param(Horn(0.1), 0.3, 1.6, marks=pytest.mark.long),
    ],
)
def test_cuts_give_lobes_near_field_and_parallax(bench, tmp_path, antenna, separation_m, height_m):
    ground = replace(SOIL, height_m=height_m)
    record = expected(with_cuts(bench, tmp_path, antenna, separation_m), ground)
    assert (bias(record, ground) < [0.07, 0.1, 0.003]).all()
    assert (record["method"], record["antenna_model"][:12]) == ("antenna_matrix", "complex_cuts")
    assert not {"near_field", "reference_near_field"} & record["flags"]


@pytest.mark.long
def test_a_scan_gives_a_squinted_beam(bench):
    antenna = Squinted(HORN, h_deg=(1.0, -0.8))
    steps = np.sin(np.radians(np.linspace(-15, 15, 13)))
    direction = np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    ray = np.column_stack([direction, np.sqrt(1 - (direction**2).sum(axis=1))])
    frequency_hz = np.array([9e9, 9.5e9, 10e9])
    jones = np.array([ludwig(ray).mT @ antenna.field(10 * ray, hz) for hz in frequency_hz])
    jones /= jones[:, len(ray) // 2].diagonal(axis1=1, axis2=2)[:, None, None]
    beam = beam_of(Antenna(), scanned=Scanned(direction, frequency_hz, jones, 10))
    record = expected(with_antenna(bench, {}, antenna=antenna), SOIL, beam=beam)
    assert (bias(record, SOIL) < [0.05, 0.3, 0.005]).all()
    assert record["antenna_model"].startswith("scan-")


def test_a_width_that_scales_with_the_wavelength(bench):
    class Scaling(Gaussian):
        dispersive = True

        def field(self, position_m, frequency_hz):
            return Gaussian(*[7 * 10e9 / frequency_hz] * 2).field(position_m, frequency_hz)

    section = {"beamwidth_deg": 7.0, "beamwidth_at_hz": 10e9}
    record = expected(with_antenna(bench, section, antenna=Scaling()), LOW, subbands=2)
    assert max(bias(each, LOW).max() for each in [record, *record["subbands"]]) < 0.01
    assert record["beamwidth_deg"] == pytest.approx(7 / 0.95)


def test_without_the_correction_vh_reads_high_and_a_roll_is_flagged(bench):
    plain = with_antenna(bench, NARROW | {"polarization_correction": False})
    record = expected(plain, LOW)
    assert record["method"] == "antenna_gain"
    assert 1 < errors_db(record, LOW)[1] < 1.5
    assert "polarization_turned" in expected(plain, replace(LOW, roll_deg=3), 3)["flags"]


def test_a_measured_roll_is_corrected_up_to_a_limit(bench):
    record = expected(bench, replace(LOW, roll_deg=-8), measured_roll_deg=-8)
    assert bias(record, LOW).max() < 0.01
    assert not record["flags"]
    assert "polarization_turned" in expected(bench, replace(LOW, roll_deg=12), 12)["flags"]
    assert not expected(bench, grainless(replace(LOW, incidence_deg=0, roll_deg=45)), 45)["flags"]


@pytest.mark.parametrize(
    ("tolerance", "wrong"),
    [
        ({"height_tolerance_m": 0.06}, {"height_m": 2.94}),
        ({"incidence_tolerance_deg": 1.0}, {"incidence_deg": 31}),
        ({"beamwidth_tolerance": 0.04, "beamwidth_deg": 8 / 1.04}, {}),
    ],
)
def test_the_systematic_error_is_what_that_mistake_does(bench, tolerance, wrong):
    exact = {"height_tolerance_m": 0, "incidence_tolerance_deg": 0, "beamwidth_tolerance": 0}
    record = expected(with_antenna(bench, NARROW | exact | tolerance), LOW, **wrong)
    stated_db = record["sigma0_systematic_db"]["vv"]
    assert stated_db == pytest.approx(abs(errors_db(record, LOW)[0]), rel=0.1)


def test_the_floor_covers_lobes_that_the_model_lacks(bench):
    e_deg, h_deg = HORN.widths_deg(9.5e9)
    widths = {"beamwidth_deg": (e_deg + h_deg) / 2}
    record = expected(with_antenna(bench, widths, antenna=HORN), LOW)
    false = 10 ** (record["sigma0_db"]["vh"] / 10) - 10 ** (LOW.vh_db / 10)
    assert 0 < record["crosspol_floor_db"] - 10 * np.log10(false) < 3
    assert record["sigma0_systematic_db"]["vh"] > 2
    stated = with_antenna(bench, NARROW | {"crosspol_db": -20.0})
    assert expected(stated, LOW)["flags"] == {"under_crosspol_floor"}


@pytest.mark.long
def test_cuts_without_phase_hide_a_flared_horns_lobes_and_near_field(bench, tmp_path):
    bench = with_cuts(bench, tmp_path, HORN)
    rows = (tmp_path / "cuts.csv").read_text().splitlines()
    (tmp_path / "cuts.csv").write_text("\n".join(",".join(row.split(",")[:4]) for row in rows))
    record = expected(bench, replace(SOIL, height_m=2))
    assert SOIL.vh_db + 2 < record["sigma0_db"]["vh"] < record["crosspol_floor_db"]
    assert "near_field" in record["flags"]


def test_impossible_geometries_are_refused(bench):
    where = {"mode": "terrain", "height_m": 0.5, "incidence_deg": 60}
    with pytest.raises(Refused, match="meets the slope at 90°"):
        require_possible(bench.parameters(**where, slope_deg=30, uphill_deg=180))
    apart = with_antenna(bench, NARROW | {"separation_m": 3.0})
    with pytest.raises(Refused, match="do not meet"):
        require_possible(apart.parameters(**where))
    with pytest.raises(Refused, match="do not meet at 5 m"):
        require_possible(apart.parameters(range_m=5))


def test_a_beam_of_another_band_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="beamwidth_at_hz"):
        beam_of(Antenna(beamwidth_deg=8.0, beamwidth_at_hz=9.5e6), (9e9, 10e9))
    (path := tmp_path / "cuts.csv").write_text(pattern_csv(Gaussian(), [5e9]))
    assert beam_of(Antenna(pattern=path), (5e9, 6e9)).width_at_deg(6e9) == pytest.approx(
        20 / 3, 0.01
    )
    with pytest.raises(ConfigError, match="sweeps 9 to 10 GHz"):
        beam_of(Antenna(pattern=path), (9e9, 10e9))
