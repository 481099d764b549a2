"""A calibration: the distortion in use, and the evidence that later captures build on."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from scatd.calibration import iact, stct
from scatd.calibration.distortion import Distortion, resample
from scatd.calibration.ratio import CrossRatio
from scatd.calibration.skew import Skew
from scatd.dsp.echo import Echo
from scatd_protocol.flags import Flag

GRID_POINTS = 201


@dataclass(frozen=True)
class Calibration:
    distortion: Distortion
    technique: str
    sign_resolved: bool
    reference: Echo  # the sphere's echo over its theory
    cross_ratio: CrossRatio | None  # None until something has shown it
    crosstalk: np.ndarray | None  # the antenna's C, if measurable; kept even if the IACT is chosen
    skew: Skew | None = None  # of unequal cross-talk, if measurable
    # For techniques whose evidence is not kept here: see `uncertainty`.
    neighbours: list[Distortion] | None = None
    regained: bool = False  # such a calibration, since refreshed by a sphere
    # hh/vv [F] when `cross_ratio` was measured, if that was before `reference`.
    ratio_imbalance: np.ndarray | None = None

    @property
    def flags(self) -> set[Flag]:
        """What every record made with this calibration must say."""
        raised = {
            Flag.SIGN_UNRESOLVED: not self.sign_resolved,
            Flag.CROSSPOL_UNCALIBRATED: self.cross_ratio is None,
            Flag.CROSSTALK_UNCORRECTED: self.is_imported and self.crosstalk is None,
            Flag.PHASE_UNCALIBRATED: self.technique == "levels",
        }
        return {flag for flag, holds in raised.items() if holds}

    @property
    def is_imported(self) -> bool:
        """From another program, with no evidence for a later capture to build on."""
        return self.technique in ("levels", "imported")

    @property
    def ignores_crosstalk(self) -> bool:
        """The user chose the IACT. C and the skew are then kept for later, but not applied."""
        return self.technique == "iact" and self.crosstalk is not None

    @property
    def imbalance_at_ratio(self) -> np.ndarray:
        own = self.reference.matrix[:, 1, 1] / self.reference.matrix[:, 0, 0]
        return own if self.ratio_imbalance is None else self.ratio_imbalance

    def flipped(self) -> "Calibration":
        crosstalk = None if self.crosstalk is None else -self.crosstalk
        skew = self.skew and replace(self.skew, angle_rad=-self.skew.angle_rad)
        neighbours = self.neighbours and [each.flipped() for each in self.neighbours]
        distortion = self.distortion.flipped()
        return replace(
            self, distortion=distortion, crosstalk=crosstalk, skew=skew, neighbours=neighbours
        )

    def scaled(self, factor: float) -> "Calibration":
        """With every gain that much larger."""

        def louder(distortion: Distortion) -> Distortion:
            return replace(distortion, gain=distortion.gain * factor)

        echo = self.reference
        return replace(
            self,
            distortion=louder(self.distortion),
            reference=Echo(echo.frequency_hz, echo.matrix * factor, echo.variance * factor**2),
            neighbours=self.neighbours and list(map(louder, self.neighbours)),
        )

    def with_skew(self, skew: Skew | None) -> "Calibration":
        """In place of the present one."""
        if self.ignores_crosstalk:
            return replace(self, skew=skew)
        new_rad, old_rad = (each.angle_rad if each else 0 for each in (skew, self.skew))
        change_rad = np.zeros(len(self.distortion.gain)) + new_rad - old_rad
        return replace(self, distortion=self.distortion.turned(1j * change_rad), skew=skew)

    def inheriting(self, previous: "Calibration") -> "Calibration":
        """With what belongs to the antenna and no sphere shows. The signs must agree already."""
        grids_hz = previous.distortion.frequency_hz, self.distortion.frequency_hz
        skew = previous.skew and Skew(*(resample(it, *grids_hz) for it in astuple(previous.skew)))
        return replace(self.with_skew(skew), sign_resolved=previous.sign_resolved)


def solved(
    reference: Echo, cross_ratio: CrossRatio | None, technique: str, has_crosstalk: bool
) -> Calibration:
    """The calibration that this evidence gives, its sign still open."""
    ratio = np.ones(len(reference.matrix)) if cross_ratio is None else cross_ratio.value
    coupled = stct.solve(reference, ratio) if has_crosstalk else None
    distortion = coupled if coupled and technique == "stct" else iact.solve(reference, ratio)
    crosstalk = coupled.crosstalk if coupled else None
    return Calibration(distortion, technique, False, reference, cross_ratio, crosstalk)


def of_distortion(
    distortion: Distortion,
    neighbours: list[Distortion],
    technique: str,
    variance: np.ndarray,
    sign_resolved: bool,
) -> Calibration:
    """For a distortion that no sphere gave. Its reference is the sphere that it would show."""
    reference = Echo(distortion.frequency_hz, distortion.distort(np.eye(2)), variance)
    ratio, *others = (it.gain[:, 0, 1] / it.gain[:, 1, 0] for it in (distortion, *neighbours))
    cross_ratio = CrossRatio(ratio, np.sum(abs(np.array(others) / ratio - 1) ** 2, axis=0))
    evidence = reference, cross_ratio, distortion.crosstalk
    return Calibration(distortion, technique, sign_resolved, *evidence, neighbours=neighbours)


def aligned(new: Calibration, previous: Calibration) -> Calibration:
    """With the sign whose cross-polarized gains are nearer the previous ones."""
    before = previous.distortion.at(new.distortion.frequency_hz).gain
    change = new.distortion.gain / before
    agreement = (change[:, 0, 1] / change[:, 0, 0]).real.mean()
    return (new if agreement > 0 else new.flipped()).inheriting(previous)
