"""The antenna that [antenna] describes."""

import numpy as np

from scatd.config import Antenna, ConfigError
from scatd.files.pattern import read_cuts
from scatd.files.table import TableError
from scatd.terrain.beam import Beam


def beam_of(antenna: Antenna) -> Beam | None:
    """The beam, or None if none is given; raises ConfigError."""
    if antenna.pattern is not None:
        try:
            cuts = read_cuts(antenna.pattern)
        except TableError as error:
            raise ConfigError(f"[antenna] pattern {antenna.pattern}: {error}") from None
        planes = np.abs([cuts.e_plane, cuts.h_plane]).mean(axis=1)
        return Beam(cuts.angle_deg, *20 * np.log10(np.maximum(planes, 1e-15)))
    e_plane_deg = antenna.e_plane_deg or antenna.beamwidth_deg
    h_plane_deg = antenna.h_plane_deg or antenna.beamwidth_deg
    return Beam.gaussian(e_plane_deg, h_plane_deg) if e_plane_deg and h_plane_deg else None
