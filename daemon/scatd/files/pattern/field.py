"""The E and H planes of a far field that is given in spherical angles about the beam's axis."""

import re
from dataclasses import dataclass

import numpy as np

from scatd.files.pattern.planes import Cut, Planes, either_way, signed
from scatd.files.table import TableError

MAX_CROSSPOL_DB = -15.0  # on the axis: a cut may be 10° from a principal plane
_MAX_OVER_AXIS_DB = 3.0
_E_PLANE = re.compile(r"(?i)\bE[ _-]?plane\W*(?:(?:is|at)\W+)*phi\W*?(-?\d{1,3})\b")


@dataclass(frozen=True, eq=False)
class FarField:
    """Volts in each direction [N]. θ may be negative, with the unit vectors carried through 0.

    `volts` is [(θ, φ), N]; or [1, N], for a field whose direction the file does not tell.
    """

    theta_deg: np.ndarray
    phi_deg: np.ndarray
    volts: np.ndarray
    has_phase: bool
    lines: np.ndarray
    frequency_hz: float | None = None

    @classmethod
    def joined(cls, parts: list["FarField"]) -> "FarField":
        stated_hz = {it.frequency_hz for it in parts} - {None}
        if len(stated_hz) > 1 or len({len(it.volts) for it in parts}) > 1:
            raise TableError("its cuts differ in frequency or in components", parts[0].lines[0])
        theta_deg, phi_deg, volts, lines = (
            np.concatenate([getattr(it, name) for it in parts], axis=-1)
            for name in ("theta_deg", "phi_deg", "volts", "lines")
        )
        has_phase = all(it.has_phase for it in parts)
        return cls(theta_deg, phi_deg, volts, has_phase, lines, next(iter(stated_hz), None))

    def planes(self, notes: str = "") -> Planes:
        """`notes` may say which cut is the E plane, where the field does not."""
        self._require_beam_on_axis()
        cuts_deg = np.unique(self._cut_deg).tolist()
        if len(self.volts) == 2:
            return self._by_polarization(cuts_deg)
        if len(cuts_deg) == 1:
            return Planes(only := self._cut(cuts_deg[0], 0), only, self.frequency_hz)
        stated = _E_PLANE.search(notes)
        e_deg = float(stated[1]) % 180 if stated else 0.0
        planes = Planes(self._cut(e_deg, 0), self._cut((e_deg + 90) % 180, 0), self.frequency_hz)
        remedy = (
            "export the theta and phi components, or begin the file with # E plane: phi = 0 (or 90)"
        )
        return planes if stated else either_way(planes, remedy)

    def _by_polarization(self, cuts_deg: list[float]) -> Planes:
        """The field lies along θ in the E plane, and along φ in the H plane."""
        off_axis_deg = abs(signed(self.theta_deg))
        near = np.flatnonzero(off_axis_deg <= off_axis_deg.min() + 1e-6)
        power = abs(self.volts[:, near]) ** 2
        share = power / np.maximum(power.sum(axis=0), 1e-300)
        component, row = np.unravel_index(share.argmax(), share.shape)
        if 1 - share.max() > 10 ** (MAX_CROSSPOL_DB / 10):
            raise TableError(
                "in no cut does the field on the axis lie along theta or phi; give the E and H "
                "planes of one linearly polarized port",
                int(self.lines[near[row]]),
            )
        best_deg = float(self._cut_deg[near[row]])
        best = self._cut(best_deg, int(component))
        if len(cuts_deg) == 1:
            return Planes(best, best, self.frequency_hz)
        other = self._cut((best_deg + 90) % 180, 1 - int(component))
        e, h = (best, other) if component == 0 else (other, best)
        return Planes(e, h, self.frequency_hz)

    @property
    def _cut_deg(self) -> np.ndarray:
        """The plane that each direction lies in."""
        return np.round(self.phi_deg, 2) % 180

    def _cut(self, phi_deg: float, component: int) -> Cut:
        rows = abs(self._cut_deg - phi_deg) < 0.02
        if not rows.any():
            raise TableError(
                f"it has no cut at phi = {phi_deg:g}°; give both the E and the H plane"
            )
        side = np.sign(np.cos(np.radians(self.phi_deg[rows] - phi_deg)))
        volts = self.volts[component, rows]
        if len(self.volts) == 2:  # both unit vectors turn over from one side to the other
            volts = volts * side
        phase_deg = np.angle(volts, deg=True) if self.has_phase else None
        gain_db = 20 * np.log10(abs(volts) + 1e-300)
        return Cut(self.theta_deg[rows] * side, gain_db, phase_deg, self.lines[rows])

    def _require_beam_on_axis(self) -> None:
        power, off_axis_deg = (abs(self.volts) ** 2).sum(axis=0), abs(signed(self.theta_deg))
        peak, nearest_deg = power.argmax(), off_axis_deg.min()
        on_axis = power[off_axis_deg <= nearest_deg + 1e-6].max()
        if nearest_deg > 10 or power[peak] >= on_axis * 10 ** (_MAX_OVER_AXIS_DB / 10):
            raise TableError(
                f"the peak is at theta = {self.theta_deg[peak]:g}°, phi = {self.phi_deg[peak]:g}°; "
                "export the far field with its z axis along the beam",
                self.lines[peak],
            )


def from_ludwig(x: np.ndarray, y: np.ndarray, phi_deg: np.ndarray) -> np.ndarray:
    """[(θ, φ), N], from Ludwig's third components, which lie along x and y on the axis."""
    cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    return np.array([x * cos + y * sin, y * cos - x * sin])


def complex_pairs(values: np.ndarray) -> np.ndarray:
    """[component, N], from columns that are real and imaginary in turn."""
    return (values[:, 0::2] + 1j * values[:, 1::2]).T
