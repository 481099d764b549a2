"""One band of terrain, from its ports to its σ⁰: switching first, and then the antenna."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scatd.calibration.state import Calibration
from scatd.terrain.inversion import UNTURNED, AntennaMap, inverse, upright
from scatd.terrain.ports import CROSS, Ports, mapped, powers
from scatd.terrain.sigma0 import Backscatter, backscatter
from scatd.terrain.switching import Switching, with_doubt
from scatd.terrain.systematic import Budget, Systematic
from scatd.terrain.window import Window
from scatd_protocol.flags import UNDER_NOISE, Flag

# Under these, vh and hv need not agree.
_NOT_RECIPROCAL = {Flag.CROSSPOL_UNCALIBRATED, Flag.CROSSTALK_UNCORRECTED, Flag.PHASE_UNCALIBRATED}


@dataclass(frozen=True)
class Solved:
    backscatter: Backscatter
    systematic: Systematic
    coherence: complex | None  # of vh with hv, if the noise lets it be known
    upright: Ports  # less what the antenna and switching explain; no samples if that is unknown
    flags: set[Flag]


class BandSolver:
    def __init__(
        self,
        window: Window,
        antenna: AntennaMap,
        calibration: Calibration,
        budget: Budget,
        switches: bool,
    ) -> None:
        self.window, self.antenna = window, antenna
        self._budget, self._switches = budget, switches
        self._is_reciprocal = _NOT_RECIPROCAL.isdisjoint(calibration.flags)
        transmit = calibration.distortion.at(window.coarse_hz).transmit
        self._switching = Switching(transmit, window.coarse_shares)
        self._level = self._maps(UNTURNED)

    def __call__(self, ports: Ports, turns: np.ndarray, is_parked: bool) -> Solved:
        forward, backward = self._level if (turns == UNTURNED).all() else self._maps(turns)
        righted = partial(upright, forward=forward, backward=backward)
        found = self._switching.coherence(ports, righted) if self._is_reciprocal else None
        is_suspect = self._switches or bool(found and found.is_low)
        if is_suspect and found:
            found = self._switching.refined(found, ports, righted)
        known = found if found and found.is_known else None
        has_loss = is_suspect and (self._switches or not found or found.is_low)

        unswitch, doubt = np.eye(16), np.zeros(4)
        if has_loss and known:
            # Driving shifts the phase too. When parked, a shift can only be the radar's drift.
            coherence = abs(known.value) if is_parked else known.value
            coherence /= max(abs(coherence), 1)
            unswitch = self._switching.correction(coherence)
            other = self._switching.correction(coherence * (1 + known.relative_error))
            doubt = powers(mapped(backward @ (other - unswitch), ports.covariance))
        # Declared or not, a loss must not be laid on the calibration.
        evidence = replace(ports, covariance=righted(mapped(unswitch, ports.covariance)))
        if has_loss:
            evidence = with_doubt(evidence, known) if known else replace(evidence, samples=0)

        if self._switches:
            result = backscatter(ports, backward @ unswitch, doubt)
        else:
            result = backscatter(ports, backward)
        systematic = self._budget(result)
        crosspol = np.maximum(result.sigma0, result.noise)[CROSS].min()
        raised = {
            **dict(zip(UNDER_NOISE.values(), result.sigma0 <= result.noise, strict=True)),
            Flag.UNDER_CROSSPOL_FLOOR: crosspol < systematic.known_floor,
            Flag.CHANNELS_DECORRELATED: has_loss and not (self._switches and known),
        }
        flags = {flag for flag, holds in raised.items() if holds}
        return Solved(result, systematic, known.value if known else None, evidence, flags)

    def _maps(self, turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        forward = self.antenna.forward(turns)
        return forward, inverse(forward)
