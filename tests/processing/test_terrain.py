from dataclasses import replace

import numpy as np
import pytest

from scatd.processing.processor import require_possible
from scatd.simulation.scenes import flat
from scatd_hw.sim.instrument import Echo
from scatd_protocol import Refused
from support.bench import Bench
from support.ground import GRAINLESS, SOIL, coverage, errors_db, measure, terrain_bench


@pytest.fixture(scope="module")
def shared():
    return terrain_bench()


@pytest.fixture
def bench(shared):
    shared.rng = np.random.default_rng(0)
    return shared


def speckle_db(record):
    """Three standard deviations of each channel."""
    return 3 * np.diff(list(record["sigma0_interval_db"].values()))[:, 0] / (2 * 1.645)


@pytest.mark.parametrize(
    ("widths_deg", "incidence_deg", "instrument"),
    [
        ((2, 2), 0, {}),
        ((25, 25), 70, {"full_scale_dbsm": 35}),
        ((6, 15), 45, {"waveform": "fmcw", "datatype": "ri16_le", "samples": 400}),
        ((8, 8), 30, {"waveform": "pulsed", "pulse_s": 4e-8, "sample_rate_hz": 1.25e9}),
    ],
)
def test_sigma0_is_that_of_discrete_scatterers(widths_deg, incidence_deg, instrument):
    ground = replace(SOIL if incidence_deg else GRAINLESS, height_m=3, incidence_deg=incidence_deg)
    bench = terrain_bench(*widths_deg, **instrument)
    bench.rng = np.random.default_rng(0)
    (record,) = measure(bench, ground, 4000)
    assert (abs(errors_db(record, ground)) < speckle_db(record)).all()
    assert speckle_db(record)[0] < 0.25
    assert record["copol_correlation"] == pytest.approx(0.9, abs=0.01)
    assert record["copol_phase_deg"] == pytest.approx(np.angle(ground.correlation, deg=True), abs=1)


def test_a_record_agrees_with_itself(bench):
    (record,) = measure(bench, SOIL, 300, sweeps=2, subbands=2, echoes=[])
    sigma0 = 10 ** (np.array(list(record["sigma0_db"].values())) / 10)
    np.testing.assert_allclose(record["backscatter"].sum(axis=0).ravel(), sigma0, 1e-4)
    np.testing.assert_allclose(record["mueller"][:2, :2].ravel(), sigma0, 1e-4)
    assert record["c3"][0, 0].real == pytest.approx(sigma0[3], 1e-4)
    assert (record["looks"], record["sweeps"], record["flags"]) == (300, 2, ["scene_moving"])
    assert [round(it["frequency_hz"] / 1e7) for it in record["subbands"]] == [927, 973]
    for subband in record["subbands"]:
        assert subband["sigma0_db"]["vv"] == pytest.approx(-11, abs=speckle_db(subband)[0])


def test_cables_left_out_of_the_offset_do_not_matter():
    bench = terrain_bench()
    distortion = bench.calibration.calibration.distortion
    delay = np.exp(-4j * np.pi * distortion.frequency_hz * 0.7 / 299_792_458)[:, None, None]
    late = replace(distortion, gain=distortion.gain * delay)
    bench.calibration = replace(
        bench.calibration,
        calibration=replace(bench.calibration.calibration, distortion=late),
        sweep=None,
    )
    bench.change(range_offset_m=2.4)
    bench.sections["radar"] = {"range_offset_m": 1.7}
    bench.capture_background()
    (record,) = measure(bench, SOIL, 1000)
    assert (abs(errors_db(record, SOIL)) < speckle_db(record)).all()
    assert record["flags"] == []


@pytest.mark.parametrize(("looks", "step"), [(20, 0), (60, 0.9)])
def test_the_interval_holds_the_truth_nine_times_in_ten(bench, looks, step):
    assert 0.85 < coverage(bench, replace(SOIL, look_correlation=step), looks, 200).mean() < 0.95


def test_a_still_scene_is_one_look(bench):
    (record,) = measure(bench, replace(SOIL, look_correlation=1), 500)
    assert record["independent_looks"] < 1.1
    assert np.diff(record["sigma0_interval_db"]["vv"]) > 6


def test_noise_is_subtracted_and_flagged(bench):
    noisy = replace_noise(bench, -10)
    (record,) = measure(noisy, SOIL, 3000)
    assert record["flags"] == ["hv_under_noise", "vh_under_noise"]
    assert record["nesz_db"]["vh"] > SOIL.vh_db + 3
    low_db, high_db = record["sigma0_interval_db"]["vh"]
    assert abs(errors_db(record, SOIL)[1]) < high_db - low_db < 4


def replace_noise(bench, noise_dbsm):
    noisy = Bench(replace(bench.instrument, noise_dbsm=noise_dbsm), **bench.sections)
    noisy.calibration, noisy.background = bench.calibration, bench.background
    noisy.clutter = bench.clutter
    return noisy


@pytest.mark.parametrize("wrong", [{"height_m": 10.5}, {"height_m": 6}, {"incidence_deg": 40}])
def test_an_echo_out_of_place_is_flagged(bench, wrong):
    assert "echo_misplaced" in measure(bench, SOIL, 100, **wrong)[0]["flags"]


def test_a_layer_is_flagged_unless_it_is_declared(bench):
    crown = [Echo(flat(-5, [[1, 0], [0, 1]]), 9.0, sway_m=0.02)]
    assert "echo_misplaced" in measure(bench, SOIL, 100, echoes=crown)[0]["flags"]
    (record,) = measure(bench, SOIL, 100, echoes=crown, above_m=2.5)
    assert record["flags"] == []
    strongest_m = record["range_m"][record["backscatter"][:, 0, 0].argmax()]
    assert strongest_m == pytest.approx(9.0, abs=0.1)


def test_a_footprint_past_the_unambiguous_range(bench):
    assert "range_ambiguous" in measure(bench, replace(SOIL, incidence_deg=66), 20)[0]["flags"]
    steep = bench.processor(mode="terrain", height_m=10, incidence_deg=75)
    assert "unambiguous" in steep.problems["measurement"]
    with pytest.raises(Refused, match="height"):
        require_possible(bench.parameters(mode="terrain", incidence_deg=75))


def test_the_near_field_is_flagged():
    bench = terrain_bench(antenna={"diameter_m": 0.4})  # 2D²/λ is 10.7 m
    assert measure(bench, replace(SOIL, height_m=12), 9)[0]["flags"] == ["reference_near_field"]
    assert "near_field" in measure(bench, replace(SOIL, height_m=5), 9)[0]["flags"]


def test_averaging_sweeps_of_moving_terrain_is_flagged(bench):
    assert measure(bench, SOIL, 10, sweeps=16)[0]["flags"] == ["scene_moving"]
    still = replace(SOIL, look_correlation=1)
    for each in bench, replace_noise(bench, -10):
        assert not any(
            "scene_moving" in it["flags"] for it in measure(each, still, 4, 20, sweeps=8)
        )
