"""Whether a pulse is compressed with the right chirp: the sampled one, or the analogue one.

They differ by a ripple of a few percent. The wrong one leaves range sidelobes around every echo,
which the gate takes for other echoes, and a matrix is then off by up to tens of percent.
"""

from dataclasses import replace

import numpy as np

from scatd.dsp.profile import DISPLAY_BETA, range_power
from scatd.dsp.waveform import CLEAN_OVERSAMPLING, Pulsed

_ECHO_CELLS = 6  # on each side of the peak
_STANDARD_ERRORS = 10


def other_fits_better(waveform: Pulsed, response: np.ndarray) -> bool:
    """By the sidelobes of one target's response [2, 2, F]. Where skirts fold, neither fits."""
    if waveform.oversampling < CLEAN_OVERSAMPLING:
        return False
    other = replace(waveform, is_analogue=not waveform.is_analogue)
    redone = response * other.inverse_chirp / waveform.inverse_chirp
    power = range_power(np.array([response, redone, redone - response]), DISPLAY_BETA)
    power = power.sum(axis=(1, 2))
    beside = np.roll(power, _ECHO_CELLS - power[0].argmax(), axis=1)[:, 2 * _ECHO_CELLS + 1 :]
    now, then, between = beside.sum(axis=1)
    error = np.sqrt(between * then / beside.shape[1])  # from whatever else lies there
    return bool(now - then > max(between / 2, _STANDARD_ERRORS * error))
