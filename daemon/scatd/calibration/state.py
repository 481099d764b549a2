"""A calibration: the distortion in use, and the evidence that later captures build on."""

from dataclasses import dataclass, replace

import numpy as np

from scatd.calibration import iact, stct
from scatd.calibration.distortion import Distortion
from scatd.calibration.ratio import CrossRatio
from scatd.dsp.echo import Echo

GRID_POINTS = 201


@dataclass(frozen=True)
class Calibration:
    distortion: Distortion
    technique: str
    sign_resolved: bool
    reference: Echo  # the sphere's echo over its theory
    cross_ratio: CrossRatio | None  # None until something has shown it
    crosstalk: np.ndarray | None  # the antenna's C, if measurable; kept even if the IACT is chosen

    @property
    def flags(self) -> list[str]:
        """What every record made with this calibration must say."""
        raised = {
            "sign_unresolved": not self.sign_resolved,
            "crosspol_uncalibrated": self.cross_ratio is None,
        }
        return [flag for flag, holds in raised.items() if holds]

    def flipped(self) -> "Calibration":
        crosstalk = None if self.crosstalk is None else -self.crosstalk
        return replace(self, distortion=self.distortion.flipped(), crosstalk=crosstalk)


def solved(
    reference: Echo, cross_ratio: CrossRatio | None, technique: str, has_crosstalk: bool
) -> Calibration:
    """The calibration that this evidence gives, its sign still open."""
    ratio = np.ones(len(reference.matrix)) if cross_ratio is None else cross_ratio.value
    coupled = stct.solve(reference, ratio) if has_crosstalk else None
    distortion = coupled if coupled and technique == "stct" else iact.solve(reference, ratio)
    crosstalk = coupled.crosstalk if coupled else None
    return Calibration(distortion, technique, False, reference, cross_ratio, crosstalk)
