"""Measured data: a trihedral in an ALOS PALSAR scene (JAXA), each pixel one gated matrix."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from scatd.calibration import refresh, targets
from scatd.calibration.depolarizer import with_depolarizer
from scatd.calibration.ratio import CrossRatio
from scatd.dsp.echo import Echo

SCENE = Path(__file__).parents[3] / "shared/data/alos/calib_RSLC_ALPSRP025826990_RIO_BRANCO_CR.h5"
PUBLISHED = {"transmit": (1.015, 20.3), "receive": (0.725, -3.2)}  # v/h; Shimada and Ohki, 2009


def ratio_of_clutter(looks):
    """From independent looks [look, F, 2, 2] at terrain, which is reciprocal too."""
    vh, hv = looks[..., 0, 1], looks[..., 1, 0]
    vh_power, hv_power = (abs(vh) ** 2).mean(axis=0), (abs(hv) ** 2).mean(axis=0)
    coherence = (vh * hv.conj()).mean(axis=0) / np.sqrt(vh_power * hv_power)
    value = np.sqrt(vh_power / hv_power) * coherence / abs(coherence)
    return CrossRatio(value, np.maximum(1 / abs(coherence) ** 2 - 1, 1e-24) / len(looks))


@pytest.mark.skipif(not SCENE.exists(), reason="the measured data is not beside the checkout")
def test_trihedral_and_terrain_give_the_published_imbalances():
    with h5py.File(SCENE) as file:
        swath = file["science/LSAR/RSLC/swaths/frequencyA"]
        images = [swath[name][()] for name in ("VV", "HV", "VH", "HH")]  # transmitter first
    pixels = np.stack([i["r"].astype(float) + 1j * i["i"].astype(float) for i in images], -1)
    pixels = pixels.reshape(100, 50, 1, 2, 2)
    clutter = np.concatenate([pixels[:40], pixels[61:]]).reshape(-1, 1, 2, 2)
    frequency_hz = np.array([1.27e9])
    echo = Echo(frequency_hz, pixels[50, 25], (abs(clutter) ** 2).mean(axis=0))

    first, notes = refresh.with_reference(
        echo.over(targets.trihedral(frequency_hz, 2.5)[:, 0, 0]), None
    )
    assert (first.technique, first.crosstalk) == ("iact", None)
    assert "no cross-talk is measurable" in notes[0]

    gain = with_depolarizer(first, ratio_of_clutter(clutter)).distortion.gain[0]
    found = {"transmit": gain[0, 0] / gain[0, 1], "receive": gain[0, 0] / gain[1, 0]}
    sign = np.sign(found["transmit"].real)  # the scene has no tilted target to settle it
    for side, (level, phase_deg) in PUBLISHED.items():
        print(side, abs(found[side]), np.angle(sign * found[side], deg=True))
        assert abs(found[side]) == pytest.approx(level, abs=0.13)
        assert np.angle(sign * found[side], deg=True) == pytest.approx(phase_deg, abs=6)
