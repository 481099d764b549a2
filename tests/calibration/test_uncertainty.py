from dataclasses import replace

import numpy as np
import pytest

from scatd.calibration.ratio import CrossRatio
from scatd.calibration.state import solved
from scatd.calibration.uncertainty import Uncertainty
from scatd.dsp.echo import Echo
from scatd.store.entries import CalibrationEntry, to_document
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import codec
from support.bench import Bench
from support.rig import ROD, target
from support.trials import CHECKS, error_ratios, unequal

UNEQUAL = Instrument(samples=201, noise_dbsm=-70, crosstalk=unequal)


@pytest.mark.long
def test_stated_errors_are_the_actual_ones():
    for name, ratios in error_ratios(20).items():
        assert abs(ratios.mean() - 1) < 0.2, name


def test_the_error_of_c_is_the_papers():
    """δC/C = Δ/2a, where Δ is the error of a = m_vh·m_hv / (m_vv·m_hh)."""
    c, variance, rng = 0.03j, 1e-8, np.random.default_rng(0)
    clean = np.array([[1 + c**2, 2 * c], [2 * c, 1 + c**2]])
    m = clean + rng.normal(size=(4000, 2, 4)).view(complex) * np.sqrt(variance / 2)
    a = m[:, 0, 1] * m[:, 1, 0] / (m[:, 0, 0] * m[:, 1, 1])
    echo = Echo(np.linspace(9e9, 10e9, len(m)), m, np.full(m.shape, variance))
    calibration = solved(echo, CrossRatio.of_echo(echo), "stct", has_crosstalk=True)
    papers = abs(c) * a.std() / abs(2 * a.mean())
    assert calibration.crosstalk.std() == pytest.approx(papers, rel=0.02)
    assert Uncertainty(calibration, echo.frequency_hz).crosstalk == pytest.approx(papers, rel=0.05)


@pytest.mark.parametrize(("told_deg", "true_deg"), [(45, 41), (-30, -33), (60, 60)])
def test_unequal_crosstalk_is_solved_at_a_rough_tilt_and_kept(told_deg, true_deg):
    bench = Bench(UNEQUAL)
    bench.capture_background()
    bench.capture_sphere()
    rod = target("cylinder", **ROD | {"tilt_deg": true_deg})
    entry = bench.capture("sign", [rod], **ROD | {"tilt_deg": told_deg})
    assert "unequal" in " ".join(entry.notes)
    assert bench.error(CHECKS["rod"]) < 1e-3
    for electronics in 1, 2, 3:
        bench.change(electronics=electronics)
        bench.capture_background()
        stored = codec.unpack(codec.pack(to_document(bench.calibration)))
        bench.calibration = CalibrationEntry.from_document("c", stored)
        bench.capture_sphere()
        assert bench.error(CHECKS["rod"]) < 1e-3
    plain = bench.calibration.calibration.with_skew(None)
    bench.calibration = replace(bench.calibration, calibration=plain)
    assert bench.error(CHECKS["rod"]) > 5e-3


def test_no_skew_is_made_of_noise_or_of_an_old_sphere():
    for seed in range(5):
        bench = Bench(Instrument(samples=201, noise_dbsm=-45), seed).calibrate()
        assert bench.calibration.calibration.skew is None
    bench.calibration = replace(bench.calibration, reference_t_ns=0)
    bench.change(receive_h_drift=np.exp(0.03j))
    assert bench.capture_sign().calibration.skew is None


def test_the_skew_outlives_a_spell_of_the_iact():
    bench = Bench(UNEQUAL).calibrate()
    bench.capture_sphere(technique="iact")
    assert not bench.calibration.calibration.distortion.receive[:, 0, 1].any()
    bench.capture_sphere()
    assert bench.error(CHECKS["rod"]) < 1e-3


def test_slow_drift_between_the_channels_of_an_isolated_antenna_adds_up():
    bench = Bench(Instrument(samples=201, noise_dbsm=-65, isolation_db=120)).calibrate()
    flags = []
    for step in 1, 2:
        bench.change(receive_h_drift=np.exp(0.02j * step))
        flags.append(bench.capture_sphere().calibration.flags)
    assert flags == [set(), {"sign_unresolved", "crosspol_uncalibrated"}]
