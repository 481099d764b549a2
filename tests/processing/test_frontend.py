"""Sweeps that fall, settle late or have I and Q swapped."""

from dataclasses import replace

import numpy as np
import pytest

from scatd.processing.frontend import Frontend
from scatd_hw.sim import faults
from scatd_protocol import Refused
from support.bench import Bench
from support.faulty import RADARS, TARGET
from support.rig import target

FALLING = {"start_hz": 10e9, "stop_hz": 9e9}


@pytest.mark.parametrize("radar", [RADARS["stepped"], replace(RADARS["real"], sweep_s=2e-6)])
def test_a_falling_sweep_keeps_its_phases(radar):
    far = target("sphere", diameter_m=0.2, range_m=14)
    assert Bench(replace(radar, **FALLING)).calibrate().error(far) < 0.01


@pytest.mark.parametrize("band", [{}, FALLING])
def test_unsettled_samples_are_left_out_and_the_band_is_still_published(band):
    radar = replace(RADARS["stepped"], faults=(faults.Unsettled(5),), **band)
    bench = Bench(radar, radar={"skip_samples": [5, 2]}).calibrate()
    assert bench.error(TARGET) < 0.01
    assert np.ptp(bench.matrix(TARGET)["frequency_hz"]) >= 0.9e9


@pytest.mark.parametrize("range_m", [10.0, None])
def test_a_mirror_echo_is_refused_with_its_remedy(range_m):
    bench = Bench(replace(RADARS["stepped"], faults=(faults.SwappedIq(),)))
    bench.capture_background()
    with pytest.raises(Refused, match="swap_iq"):
        bench.capture_sphere(range_m=range_m)


@pytest.mark.parametrize("radar", ["stepped", "pulsed"])
def test_swap_iq_mends_it_and_is_part_of_the_setup_only_when_set(radar):
    swapped = replace(RADARS[radar], faults=(faults.SwappedIq(),))
    bench = Bench(swapped, digitizer={"swap_iq": True}).calibrate()
    assert bench.error(TARGET) < 0.01
    assert Frontend.of_setup(bench.calibration.setup) == bench.parameters().frontend
    bench.sections = {"radar": {"skip_samples": [0, 0]}}
    assert "swap_iq was True" in bench.parameters().problems["calibration"]
    assert bench.parameters().frontend.setup.keys() < bench.calibration.setup.keys()
