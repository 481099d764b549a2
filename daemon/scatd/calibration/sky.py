"""Whether a background holds only the radar's own echoes."""

import numpy as np

from scatd.dsp.band import LIGHT_M_S
from scatd.dsp.profile import FLOOR_BETA, range_power
from scatd.dsp.reflection import FARTHEST_M
from scatd.dsp.screening import quantile
from scatd.dsp.waveform import Pulsed, Waveform

_OWN_CELLS = 8  # the window's main lobe, and the ripple of the gains
_OVER_NOISE = 20.0
_SIDELOBES = 1e-8
_OF_A_PULSE = 1e-4  # a chirp's folded skirts leave these, for the length of the pulse


def site_echo_m(waveform: Waveform, response: np.ndarray) -> float | None:
    """The true range of the strongest echo beyond the antenna; None if there is only noise."""
    band = waveform.band
    power = range_power(response, FLOOR_BETA).sum(axis=(0, 1))
    range_m = (np.arange(band.count) * band.cell_m - waveform.range_offset_m) % band.unambiguous_m
    margin_m = _OWN_CELLS * band.cell_m
    beyond = (range_m > FARTHEST_M + margin_m) & (range_m < waveform.max_range_m - margin_m)
    sidelobes = np.full(band.count, _SIDELOBES)
    if isinstance(waveform, Pulsed):
        sidelobes[range_m < FARTHEST_M + margin_m + LIGHT_M_S * waveform.pulse_s / 2] = _OF_A_PULSE
    least = np.maximum(_OVER_NOISE * quantile(power, 0.5), sidelobes * power.max())
    echoes = np.where(beyond & (power > least), power, 0)
    return float(range_m[echoes.argmax()]) if echoes.any() else None
