from dataclasses import replace

import numpy as np
import pytest

from scatd.terrain.ports import Ports, mapped
from scatd.terrain.switching import Switching
from support.ground import SOIL, errors_db, measure, terrain_bench

WINDY = replace(SOIL, switch_correlation=0.8)


def test_a_complex_coherence_is_found_behind_crosstalk_that_turns():
    rng = np.random.default_rng(0)
    true = SOIL.covariance[np.ix_([0, 1, 1, 2], [0, 1, 1, 2])]
    sent = np.array([0, 1, 0, 1])
    for _ in range(10):
        coherence = rng.uniform(0.5, 1) * np.exp(1j * rng.uniform(-3, 3))
        between = np.array([[1, np.conj(coherence)], [coherence, 1]])[np.ix_(sent, sent)]
        crosstalk = 0.06 * np.exp(1j * (rng.uniform(0, 6) + np.linspace(0, 2, 5)))
        leaks = crosstalk[:, None, None] * (1 - np.eye(2))
        measured = []
        for transmit in np.eye(2) + leaks:
            distort = np.kron(transmit.T, transmit.T)
            undo = np.linalg.inv(distort)
            measured.append(undo @ (between * (distort @ true @ distort.conj().T)) @ undo.conj().T)
        ports = Ports(np.mean(measured, axis=0), np.zeros((4, 4)), 0, 1e4, 1e4, 1e4)
        switching = Switching(np.eye(2) + leaks, np.full(5, 0.2))
        found = switching.refined(switching.coherence(ports, np.copy), ports, np.copy).value
        assert found == pytest.approx(coherence, abs=1e-3)
        corrected = mapped(switching.correction(found), ports.covariance)
        np.testing.assert_allclose(corrected, true, atol=2e-4)


@pytest.fixture(scope="module")
def switched():
    return terrain_bench(switching="transmit")


@pytest.fixture
def declared(switched, monkeypatch):
    monkeypatch.setitem(switched.sections, "radar", {"switching": "transmit"})
    return switched


@pytest.mark.long
def test_undeclared_it_is_flagged_and_the_calibration_is_not_blamed(switched):
    for record in measure(switched, WINDY, 50, 20):
        assert record["flags"] == ["channels_decorrelated"]
    assert not any(it["flags"] for it in measure(switched, SOIL, 50, 4))


@pytest.mark.long
def test_declared_it_is_corrected_under_the_same_calibration(declared):
    (record,) = measure(declared, WINDY, 3000)
    assert record["flags"] == []
    assert record["channel_coherence"] == pytest.approx(0.8, abs=0.015)
    assert record["copol_correlation"] == pytest.approx(0.9, abs=0.02)
    assert abs(errors_db(record, WINDY)).max() < 0.25


@pytest.mark.long
def test_noise_is_not_taken_for_motion_but_hides_it():
    noisy = terrain_bench(switching="transmit")
    for noise_dbsm in -35, -25, -15:
        noisy.change(noise_dbsm=noise_dbsm)
        assert not any(
            "channels_decorrelated" in it["flags"] for it in measure(noisy, SOIL, 20, 40)
        )
    noisy.change(noise_dbsm=-5)
    noisy.sections["radar"] = {"switching": "transmit"}
    (record,) = measure(noisy, WINDY, 100)
    assert record["channel_coherence"] is None
    assert "channels_decorrelated" in record["flags"]


@pytest.mark.long
def test_declared_it_raises_no_false_alarm(declared):
    assert not any(it["flags"] for it in measure(declared, WINDY, 30, 150))


@pytest.mark.long
@pytest.mark.parametrize(("drift", "ground"), [(1.5j, SOIL), (1j, SOIL), (1.3, WINDY)])
def test_a_drift_is_still_laid_on_the_calibration(drift, ground):
    bench = terrain_bench(switching="transmit")
    bench.change(receive_h_drift=drift)
    flags = measure(bench, ground, 200, 12)[-1]["flags"]
    assert "calibration_stale" in flags
    assert ("channels_decorrelated" in flags) == (ground is WINDY)
