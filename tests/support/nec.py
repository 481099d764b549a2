"""A wire-grid conical horn with crossed probes, solved by NEC-2. No aperture theory is used."""

import math
import subprocess
from itertools import pairwise

import numpy as np
from scipy.interpolate import BarycentricInterpolator, RegularGridInterpolator

from scatd_hw.sim.geometry import ludwig_basis

# In wavelengths at the band's centre. The mouth is at z = 0, and faces up the z axis.
MOUTH, THROAT, FLARE, GUIDE = 1.25, 0.36, 3.0, 0.9
MERIDIANS, STEP = 40, 0.14
THETA_DEG, PHI_DEG = np.linspace(0, 90, 91), np.linspace(0, 360, 73)


def deck(frequency_hz):
    """One quarter is drawn and turned four times, so the probe's arms get tags 1 to 4."""
    wavelength_m = 299_792_458 / np.mean(frequency_hz)
    corners = [(0.1, -FLARE - GUIDE), (THROAT, -FLARE - GUIDE), (THROAT, -FLARE), (MOUTH, 0)]
    profile = [corners[0]]
    for start, end in pairwise(corners):
        profile += list(np.linspace(start, end, round(math.dist(start, end) / STEP) + 1)[1:])

    def at(node, meridian):
        radius, z = profile[node]
        turn = 2 * np.pi * meridian / MERIDIANS
        return np.array([radius * np.cos(turn), radius * np.sin(turn), z])

    def wire(tag, segments, start, end, radius):
        numbers = wavelength_m * np.array([*start, *end, radius])
        return f"GW {tag} {segments} " + " ".join(f"{it:.7f}" for it in numbers)

    probe_z = -FLARE - GUIDE + 0.35
    cards = ["CE", wire(1, 3, [0, 0, probe_z], [0.22, 0, probe_z], 0.004)]
    for node, meridian in np.ndindex(len(profile), MERIDIANS // 4):
        here, beside = at(node, meridian), at(node, meridian + 1)
        radius = min(math.dist(here, beside), STEP) / 8
        cards.append(wire(0, 1, here, beside, radius))
        if node + 1 < len(profile):
            cards.append(wire(0, 1, here, at(node + 1, meridian), radius))
    cards += ["GR 1 4", "GE 0", "PT -1"]
    for hz in frequency_hz:
        cards.append(f"FR 0 1 0 0 {hz / 1e6} 0")
        for arm in (1, 2):
            cards += [f"EX 0 {arm} 1 0 1 0", f"EX 0 {arm + 2} 1 0 -1 0"]
            cards.append(f"RP 0 {len(THETA_DEG)} {len(PHI_DEG)} 1000 0 0 1 5")
    return "\n".join([*cards, "EN", ""])


class SolvedHorn:
    """The solver's whole far field of both ports, as an antenna for the simulator."""

    dispersive = True

    def __init__(self, folder, frequency_hz):
        (folder / "horn.nec").write_text(deck(frequency_hz))
        subprocess.run(["nec2c", "-ihorn.nec", "-ohorn.out"], cwd=folder, check=True, timeout=600)
        tables = (folder / "horn.out").read_text().split("RADIATION PATTERNS")[1:]
        count = len(THETA_DEG) * len(PHI_DEG)
        rows = [line.split()[-4:] for it in tables for line in it.splitlines()[5 : 5 + count]]
        polar = np.array(rows, float).reshape(-1, 2, len(PHI_DEG), len(THETA_DEG), 2, 2)
        e_theta, e_phi = np.moveaxis(polar[..., 0] * np.exp(1j * np.radians(polar[..., 1])), -1, 0)
        cos, sin = np.cos(np.radians(PHI_DEG))[:, None], np.sin(np.radians(PHI_DEG))[:, None]
        ludwig = np.array([e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos])
        ludwig = ludwig.transpose(1, 3, 4, 0, 2)  # [frequency, phi, theta, v or h, port]
        self.frequency_hz = frequency_hz
        self.ludwig = ludwig / ludwig[:, :1, :1, :1, :1]

    def pattern_csv(self):
        """The v port's two cuts, just as the solver gave them."""
        lines = ["frequency_hz,angle_deg,e_plane_db,h_plane_db,e_plane_phase_deg,h_plane_phase_deg"]
        for hz, ports in zip(self.frequency_hz, self.ludwig, strict=True):
            cuts = ports[np.isin(PHI_DEG, [0, 90]), :, 0, 0]
            columns = THETA_DEG, *20 * np.log10(abs(cuts)), *np.angle(cuts, deg=True)
            lines += [",".join(map(str, [hz, *row])) for row in zip(*columns, strict=True)]
        return "\n".join(lines) + "\n"

    def widths_deg(self, frequency_hz):
        cuts = abs(self._at(frequency_hz)[np.isin(PHI_DEG, [0, 90]), :, 0, 0]) ** 2
        return tuple(2 * np.interp(-0.5, -np.minimum.accumulate(it), THETA_DEG) for it in cuts)

    def reach_deg(self, frequency_hz):
        return 85.0

    def field(self, position_m, frequency_hz):
        direction = position_m / np.linalg.norm(position_m, axis=-1, keepdims=True)
        x, y, z = np.moveaxis(direction, -1, 0)
        angles_deg = np.degrees([np.arctan2(y, x) % (2 * np.pi), np.arccos(z.clip(0, 1))])
        table = RegularGridInterpolator((PHI_DEG, THETA_DEG), self._at(frequency_hz))
        ports = table(np.moveaxis(angles_deg, 0, -1)).reshape(*z.shape, 2, 2)
        return ludwig_basis(direction) @ ports

    def _at(self, frequency_hz):
        return BarycentricInterpolator(self.frequency_hz, self.ludwig)(frequency_hz)
