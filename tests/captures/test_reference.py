from dataclasses import replace

import numpy as np
import pytest

from scatd.calibration.reference import nearest_m
from scatd.calibration.targets import Target
from scatd.captures.calibrator import Calibrator
from scatd.captures.known import calibration_from
from scatd.captures.requests import parse_request
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.bench import Bench
from support.rig import ROD, SPHERE, Rig, target

HZ, WAVELENGTH_M = np.array([10e9]), 0.0299792458
PLATE = {"length_m": 0.1, "width_m": 0.08}


@pytest.fixture
def bench():
    bench = Bench(Instrument(samples=101, noise_dbsm=-65, full_scale_dbsm=40))
    bench.capture_background()
    return bench


def finding(bench, what, echoes, **request):
    request = parse_request({"target": what, "range_m": 10} | request)
    return Calibrator(request, bench.parameters())(bench.collect(echoes))


def near_over_far_db(x, y, z, weight, range_m):
    """Physical optics with exact distances to a point antenna, over the same for a plane wave."""
    distance_m = np.sqrt(x**2 + y**2 + (range_m - z) ** 2)
    k = 2 * np.pi / WAVELENGTH_M
    near = weight(range_m, distance_m) * np.exp(-2j * k * distance_m) / distance_m**2
    far = weight(1e9, 1e9) * np.exp(2j * k * z) / range_m**2
    return 20 * np.log10(abs(near.sum() / far.sum()))


def test_a_plate_is_right_at_its_least_range_and_far_off_well_inside():
    x, y = np.meshgrid(*[np.linspace(-0.2, 0.2, 101)] * 2)
    least_m = nearest_m(Target("plate", {"length_m": 0.4, "width_m": 0.4}), HZ)
    assert least_m == pytest.approx(2 * 0.32 / WAVELENGTH_M)
    assert -0.15 < near_over_far_db(x, y, 0 * x, lambda *_: 1, least_m) < 0
    assert near_over_far_db(x, y, 0 * x, lambda *_: 1, least_m / 10) < -10


def test_a_sphere_is_right_well_inside_2d2_over_wavelength():
    least_m = nearest_m(Target("sphere", {"diameter_m": 1.0}), HZ)
    assert least_m < 2 / WAVELENGTH_M / 5
    angle = np.linspace(0, 1.4, 20_000)
    ring = np.sin(angle) * np.exp(-((angle / 0.9) ** 8))  # tapered, so that no rim echoes

    def lit(range_m, distance_m):
        return ring * (range_m * np.cos(angle) - 0.5) / distance_m

    error_db = near_over_far_db(np.sin(angle) / 2, 0, np.cos(angle) / 2, lit, least_m)
    assert error_db == pytest.approx(0.4, abs=0.02)


def test_a_plate_calibrates(bench):
    entry = bench.capture("plate", [target("plate", **PLATE)], **PLATE)
    assert (entry.reference, entry.doubts(None)) == ("0.1 m plate at 10.00 m", {})
    textbook = 4 * np.pi * 0.008**2 / WAVELENGTH_M**2
    assert 4 * np.pi * abs(Target("plate", PLATE).scattering(HZ)[0, 0, 0]) ** 2 == pytest.approx(
        textbook
    )
    assert bench.error(target("sphere", diameter_m=0.2)) < 0.004


@pytest.mark.parametrize(
    ("shape", "sizes", "flag", "advice"),
    [
        ("plate", {"length_m": 0.3, "width_m": 0.3}, "reference_near_field", "beyond 12.0 m"),
        ("trihedral", {"edge_m": 0.4}, "reference_near_field", "beyond 10.6 m"),
        ("sphere", {"diameter_m": 1.0}, "reference_near_field", "beyond 11.1 m"),
        ("trihedral", {"edge_m": 0.05}, "reference_doubtful", "1.5 wavelengths"),
    ],
)
def test_a_reference_that_its_theory_does_not_fit_is_doubted(bench, shape, sizes, flag, advice):
    entry = bench.capture(shape, [target(shape, **sizes)], **sizes)
    assert advice in entry.notes[-1]
    assert list(bench.capture_sign().doubts(last_check_passed=True)) == [flag]


def test_of_known_targets_only_the_one_that_sets_the_level_must_be_far(bench):
    def observed(shape, **sizes):
        return finding(bench, "known", [target(shape, **sizes)], shape=shape, **sizes).document

    rods = {
        tilt: observed("cylinder", **ROD | {"length_m": 1, "tilt_deg": tilt}) for tilt in (0, 45)
    }
    setup = bench.parameters().frontend.setup
    assert not calibration_from(rods | {"s": observed("sphere", **SPHERE)}, setup).doubts(None)
    plate = observed("plate", length_m=0.3, width_m=0.3)
    assert "reference_near_field" in calibration_from(rods | {"p": plate}, setup).doubts(None)


def test_a_near_target_does_not_fail_the_calibration(bench):
    bench.capture_sphere()
    with pytest.raises(Refused, match="own near field"):
        finding(bench, "verify", [target("trihedral", edge_m=0.3)], shape="trihedral", edge_m=0.5)


def test_a_cylinder_that_passes_for_a_sphere_is_doubted(bench):
    rod = target("cylinder", **ROD | {"diameter_m": 0.012})
    assert list(bench.capture("sphere", [rod], **SPHERE).doubts(None)) == ["reference_doubtful"]
    poor = Bench(Instrument(samples=101, isolation_db=15), calibration={"max_crosstalk_db": -13})
    poor.capture_background()
    assert not poor.capture_sphere().doubts(None)


def test_a_target_that_was_in_the_background_is_refused(bench):
    bench.background = bench.collect([target("sphere", **SPHERE)]).background()
    with pytest.raises(Refused, match="is in the background"):
        bench.capture("sphere", [], **SPHERE)


@pytest.mark.long
@pytest.mark.parametrize(
    "instrument",
    [
        Instrument(samples=401, range_offset_m=23.456),
        Instrument(samples=512, waveform="fmcw", datatype="ri16_le", range_offset_m=0.0),
        Instrument(samples=512, waveform="pulsed", pulse_s=1e-7, sample_rate_hz=1.25e9),
    ],
)
def test_the_range_offset_is_measured_whatever_is_configured(instrument):
    bench = Bench(instrument, radar={"range_offset_m": 5.0})
    ball, request = target("sphere", **SPHERE), {"shape": "sphere"} | SPHERE
    with pytest.raises(Refused, match="without a background"):
        finding(bench, "offset", [ball], **request)
    bench.capture_background()
    found = finding(bench, "offset", [ball], **request).document["range_offset_m"]
    assert found == pytest.approx(instrument.range_offset_m, abs=0.02)  # the channels' own cables
    with pytest.raises(Refused, match="could each be"):
        finding(bench, "offset", [ball, replace(ball, range_m=13)], **request)
    with pytest.raises(Refused, match=r"no (new )?echo"):
        finding(bench, "offset", [], **request)


@pytest.mark.long
def test_the_offset_and_the_plate_from_the_command_line(tmp_path):
    sizes = "--length-m=0.1", "--width-m=0.08", "--range-m=10"
    with Rig(tmp_path, Instrument(samples=201, full_scale_dbsm=40, noise_dbsm=-60)) as rig:
        rig.controller.capture("background")
        rig.show([target("plate", **PLATE)])
        words = rig.cli("capture", "offset", "plate", *sizes).stdout.split()
        assert float(words[2].rstrip(",")) == pytest.approx(1.7, abs=0.02)
        assert "stored" in rig.cli("capture", "plate", *sizes).stdout
        assert "PASSED" in rig.cli("verify", "plate", *sizes).stdout
        assert rig.matrix().flags == ["sign_unresolved"]
        rig.show([target("plate", length_m=0.4, width_m=0.25)])
        rig.controller.capture("plate", length_m=0.4, width_m=0.25, range_m=10)
        rig.restart()
        assert "reference_near_field" in rig.matrix().flags
        assert "14.8 m" in rig.status()["health"]["readings"]["calibration"]["advice"]
