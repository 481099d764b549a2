"""Stated against actual errors, and the gate's bias on weak echoes.

Run from the checkout: PYTHONPATH=tests python benchmarks/uncertainty.py
"""

import numpy as np

from scatd.dsp.band import round_trip
from scatd.dsp.gate import Gate
from scatd.dsp.waveform import Waveform
from support.trials import error_ratios, unequal

TRIALS = 100


def stated_errors():
    print(f"Stated over actual error, {TRIALS} trials; elements run vv, vh, hv, hh")
    for label, settings in {
        "look noise leads": {},
        "capture noise leads": {"look_sweeps": 512},
        "unequal cross-talk": {"look_sweeps": 512, "crosstalk": unequal},
        "isolated antenna": {"look_sweeps": 512, "isolation_db": 120},
    }.items():
        ratios = error_ratios(TRIALS, **settings)
        print(label, *(f"{name} {each.round(2)}" for name, each in ratios.items()), sep="; ")


def gate_bias(looks=400):
    print("Echo over the noise of one range cell; bias of amplitude; stated snr_db")
    waveform, rng = Waveform(9e9, 10e9, 201), np.random.default_rng(0)
    for snr_db in 10, 15, 20, 25, 30:
        gains, stated = [], []
        for _ in range(looks):
            gate, offset_m = (
                Gate(waveform, 10, 2, waveform.calibrated_hz(41)),
                rng.uniform(-0.5, 0.5),
            )
            echo = np.eye(2)[..., None] * round_trip(waveform.band.frequency_hz, 10 + offset_m)
            noise = rng.normal(size=(2, 2, 402)).view(complex) * np.sqrt(
                201 / 2 / 10 ** (snr_db / 10)
            )
            gated = gate(echo + noise)
            ratio = (
                gated.matrix[:, [0, 1], [0, 1]].T / round_trip(gated.frequency_hz, offset_m) / 100
            )
            gains.append(ratio.mean())
            stated.append(gated.snr.max())
        bias_db = 20 * np.log10(abs(np.mean(gains)))
        print(f"{snr_db} dB: {bias_db:+.2f} dB; {10 * np.log10(np.median(stated)):.0f} dB")


if __name__ == "__main__":
    gate_bias()
    stated_errors()
