from dataclasses import replace

import numpy as np
import pytest

from scatd.terrain.ports import Ports
from scatd.terrain.staleness import StalenessWatch
from support.ground import SOIL, measure, terrain_bench, verdicts

CANOPY = replace(SOIL, vv_db=-9, hh_db=-9.5, vh_db=-15, correlation=0.4)
ROWS = replace(SOIL, vv_db=-14, hh_db=-8, vh_db=-25, correlation=0.6 * np.exp(0.7j))


@pytest.fixture
def bench():
    return terrain_bench(crosstalk=lambda hz: (0.05j, 0.05j))


@pytest.fixture
def watch(bench):
    return StalenessWatch(bench.calibration.calibration)


def drawn(watch, rng, noise_db, samples=200):
    """The verdict on a steady record of Gaussian samples. Its noise is estimated from others."""
    white = rng.standard_normal((11, samples, 2)).view(complex)[..., 0] / np.sqrt(2)
    size = 10 ** (noise_db / 20)
    k = (np.linalg.cholesky(SOIL.covariance) @ white[:3])[[0, 1, 1, 2]] + size * white[3:7]
    noise = np.mean(abs(size * white[7:]) ** 2, axis=1)
    covariance = k @ k.conj().T / samples - np.diag(noise)
    watch.add(Ports(covariance, np.diag(noise), 0, samples, samples, samples), [])
    return watch.is_stale


@pytest.mark.parametrize(("ground", "drift_db", "drift_deg"), [(SOIL, 0.5, 0), (CANOPY, 0, -5)])
def test_a_drift_is_caught_measured_and_forgotten(bench, watch, ground, drift_db, drift_deg):
    steady = measure(bench, ground, 100, 4)
    assert not any(verdicts(watch, steady * 40))
    bench.change(receive_h_drift=10 ** (drift_db / 20) * np.exp(1j * np.radians(drift_deg)))
    assert verdicts(watch, measure(bench, ground, 100, 5))[-1]
    assert watch.imbalance[0] == pytest.approx(drift_db, abs=0.1)
    assert watch.imbalance[1] == pytest.approx(drift_deg, abs=0.66)  # the same 1.2 %
    assert not verdicts(watch, steady)[-1]


def test_noise_raises_no_alarm_and_ends_none(bench, watch):
    rng = np.random.default_rng(0)
    levels_db = np.repeat([-60, -40, -33, -25], 100)
    assert not any(drawn(watch, rng, level_db) for level_db in levels_db)
    bench.change(receive_h_drift=1.06)
    assert verdicts(watch, measure(bench, SOIL, 100, 5))[-1]
    assert all(drawn(watch, rng, -10) for _ in range(20))


def test_unfit_records_and_a_single_odd_one_decide_nothing(bench, watch):
    steady = measure(bench, SOIL, 100, 4)
    bench.change(receive_h_drift=2)
    (odd,) = measure(bench, SOIL, 100)
    assert not any(verdicts(watch, [*steady, odd, *steady]))
    unfit = [{"flags": ["clipped"]}, {"flags": ["crosspol_uncalibrated"]}]
    for value in np.nan, 0:
        band = odd["ports"]["bands"][0] | {"covariance": np.full((4, 4), value)}
        unfit.append({"ports": odd["ports"] | {"bands": [band]}})
    for fields in unfit:
        assert not any(verdicts(watch, [odd | fields] * 8))
    assert verdicts(watch, [odd] * 4)[-1]


def test_changed_crosstalk_is_caught_but_oriented_terrain_is_not(bench, watch):
    turned = [replace(ROWS, orientation_deg=each) for each in (4, -20, 45, 70)]
    records = [measure(bench, ground, 100)[0] for ground in turned]
    assert not any(verdicts(watch, [*records * 2, *(it for it in records for _ in range(8))]))
    bench.change(crosstalk=lambda hz: (0.08j, 0.08j))
    assert verdicts(watch, measure(bench, SOIL, 100, 7))[-1]
    assert not watch.is_imbalanced
    assert watch.crosstalk_db == pytest.approx(20 * np.log10(0.03), abs=2)


def test_the_crosstalk_that_an_iact_leaves_is_no_fault(bench):
    watch = StalenessWatch(bench.capture_sphere(technique="iact").calibration)
    assert not any(verdicts(watch, measure(bench, SOIL, 100, 8)))


@pytest.mark.long
def test_turned_terrain_under_a_fan_beam_is_no_fault():
    bench = terrain_bench(6, 15)
    for turn_deg in 25, -50:
        records = measure(bench, replace(SOIL, orientation_deg=turn_deg), 100, 12)
        assert not any("calibration_stale" in record["flags"] for record in records)
