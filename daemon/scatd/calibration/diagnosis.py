"""Which channels of the antenna's reflection have changed since the calibration, and likely why."""

from dataclasses import dataclass

import numpy as np

from scatd.dsp.reflection import Change

_NAMES = np.array(["vv", "vh", "hv", "hh"])
_PARTS = {
    ("vv", "vh"): "the v receiver",
    ("hv", "hh"): "the h receiver",
    ("vv", "hv"): "the v transmitter",
    ("vh", "hh"): "the h transmitter",
    ("vv", "vh", "hv"): "the v port",
    ("vh", "hv", "hh"): "the h port",
}
# Each channel then holds the echo of the channel listed.
_REROUTED = {
    (2, 3, 0, 1): "the receivers' cables are swapped",
    (1, 0, 3, 2): "the transmitter's cables are swapped",
    (3, 2, 1, 0): "the antenna's cables are swapped",
    (0, 0, 2, 2): "the transmit switch is stuck at v",
    (1, 1, 3, 3): "the transmit switch is stuck at h",
    (0, 1, 0, 1): "the receive switch is stuck at v",
    (2, 3, 2, 3): "the receive switch is stuck at h",
    (1, 2, 3, 0): "the channels have slipped, as a buffer was lost: restart the digitizer",
    (3, 0, 1, 2): "the channels have slipped, as a buffer was lost: restart the digitizer",
}
_WANDER = 0.005  # of the strongest channel's reflection, by which a weak one's may change
_GONE = 0.1
_ALIKE = 0.15


@dataclass(frozen=True)
class Tolerance:
    level_db: float
    phase_deg: float  # between channels

    def exceeded(self, change: Change) -> np.ndarray:
        """For each channel. A turn of all of them together is no fault."""
        slack = _slack(change)
        gain = change.gain * np.exp(-1j * common_turn_rad(change))
        most = 10 ** (self.level_db / 20)
        is_turned = abs(np.angle(gain)) * abs(gain) > np.radians(self.phase_deg) * abs(gain) + slack
        return (abs(gain) > most + slack) | (abs(gain) < 1 / most - slack) | is_turned

    def beyond_drift(self, change: Change) -> np.ndarray:
        """For each channel, whether it shows what no change of the four gains can explain."""
        gain, slack = change.gain, _slack(change)
        if (gone := abs(gain) + slack < _GONE).any():
            return gone
        # Each channel's gain is a receiver's times a transmitter's.
        copol, cross = gain[0] * gain[3], gain[1] * gain[2]
        allowed = 10 ** (self.level_db / 10) - 1 + (slack / (abs(gain) + 1e-30)).sum()
        is_broken = abs(cross - copol) > allowed * abs(copol) or _rerouted(change)
        return self.exceeded(change) & bool(is_broken)


def common_turn_rad(change: Change) -> float:
    """That of the co-polarized channel which has changed less."""
    copol = change.gain[[0, 3]]
    return float(np.angle(copol[(abs(copol - 1) + _slack(change)[[0, 3]]).argmin()]))


def diagnosis(change: Change, changed: np.ndarray) -> str:
    """In words, for the channels marked `changed`."""
    names, gain = tuple(_NAMES[changed].tolist()), change.gain[changed]
    where = ", ".join(names) + (f" ({_PARTS[names]})" if names in _PARTS else "")
    where = "all channels" if changed.all() else where
    level_db = 20 * np.log10(abs(gain) + 1e-15)
    worst = abs(level_db).argmax()
    if cause := _rerouted(change):
        return f"The antenna's reflection has changed in {where}: {cause}."
    if (abs(gain) < _GONE + _slack(change)[changed]).all():
        is_mirrored = abs(change.mirrored[changed]).sum() > abs(change.then[changed]).sum() / 2
        cause = "I and Q are swapped" if is_mirrored else "check its power and its cables"
        return f"The antenna's reflection is gone from {where}: {cause}."
    if abs(level_db[worst]) < 0.5:
        turn_deg = np.degrees(np.angle(gain * np.exp(-1j * common_turn_rad(change))))
        return (
            f"The antenna's reflection has turned by {turn_deg[abs(turn_deg).argmax()]:+.0f} deg "
            f"in {where}: the radio has restarted with another phase, or a cable has moved."
        )
    return (
        f"The antenna's reflection has changed by up to {level_db[worst]:+.1f} dB in {where}: "
        "a connector is loose, the radome is wet, or the gain has drifted."
    )


def _rerouted(change: Change) -> str | None:
    size = np.linalg.norm(change.then)
    misfits = {
        cause: np.linalg.norm(change.now - change.then[list(order)]) / size
        for order, cause in _REROUTED.items()
        if np.linalg.norm(change.now - change.then[list(order)]) < _ALIKE * size
    }
    own = np.linalg.norm(change.now - change.then) / size
    return min((it for it in misfits if misfits[it] < own), key=misfits.__getitem__, default=None)


def _slack(change: Change) -> np.ndarray:
    return (change.noise + _WANDER * abs(change.then).max()) / abs(change.then)
