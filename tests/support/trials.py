"""Seeded trials of the whole calibration, for comparing stated errors with actual ones."""

import numpy as np

from scatd.calibration.uncertainty import Uncertainty
from scatd_hw.sim.instrument import Instrument
from support.bench import Bench
from support.rig import ROD, target

CHECKS = {
    "rod": target("cylinder", **ROD | {"tilt_deg": -25}, range_m=8.7),
    "sphere": target("sphere", diameter_m=0.1524),
}


def unequal(frequency_hz):
    across = (frequency_hz - 9.5e9) / 1e9
    mean, half = 0.05 * np.exp(1j * (1 - 3 * across)), 0.012j * (1 - across)
    return mean + half, mean - half


def error_ratios(trials, look_sweeps=16, **instrument):
    """Stated over actual r.m.s. error, by quantity; elements run vv, vh, hv, hh."""
    radar = Instrument(**{"samples": 201, "noise_dbsm": -48} | instrument)
    found = {}
    for seed in range(trials):
        bench = Bench(radar, seed)
        calibration = bench.calibrate().calibration.calibration
        distortion = calibration.distortion
        errors = Uncertainty(calibration, distortion.frequency_hz)
        stated_gain = errors.gain * abs(distortion.gain)
        if calibration.crosstalk is not None:
            found.setdefault("C", []).append((distortion.crosstalk, errors.crosstalk))
        found.setdefault("gain", []).append((distortion.gain, stated_gain))
        for name, echo in CHECKS.items():
            block = bench.block([echo], look_sweeps)
            (record,) = bench.records("matrix", block, range_m=echo.range_m, sweeps=look_sweeps)
            error = record["s"] - echo.scattering(record["frequency_hz"])
            found.setdefault(name, []).append((error, record["s_error"]))
    ratios = {}
    for name, pairs in found.items():
        values, stated = (np.array(each) for each in zip(*pairs, strict=True))
        # The truth of s is known; that of C and the gains is taken as the mean of the trials.
        actual = abs(values) ** 2 if name in CHECKS else values.var(axis=0, ddof=1)[None]
        ratios[name] = np.sqrt((stated**2).mean(axis=(0, 1)) / actual.mean(axis=(0, 1))).ravel()
    return ratios
