"""In NetCDF, the cuts of each antenna model that the terrain records were made with."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from scatd_protocol.dataset import UDUNITS
from scatd_protocol.records import NOTHING_DB

if TYPE_CHECKING:  # it loads SciPy, which would delay every command
    from scatd.antenna.beam import Beam

_AXES, _ANGLES = ("beam", "beam_angle"), 201
_WIDTHS = 2.0  # to either side
_CUT = "the v port's one-way power in the far field, over that on the boresight"
_VARIABLES = {
    "beam_frequency_hz": (1, "frequency of the cuts", "Hz"),
    "beam_width_deg": (1, "one-way half-power width, as a mean of the planes", "degree"),
    "beam_angle_deg": (2, "angle from the boresight, upwards or to the right", "degree"),
    "beam_e_plane_db": (2, f"E plane: {_CUT}", UDUNITS["dB"]),
    "beam_h_plane_db": (2, f"H plane: {_CUT}", UDUNITS["dB"]),
}


def write(file: Any, beams: Mapping[str, tuple["Beam", float]]) -> None:
    """Each is given under its name, with the frequency to show it at."""
    from scatd.antenna.cuts import cuts_db

    if not beams:
        return
    for axis, size in zip(_AXES, (len(beams), _ANGLES), strict=True):
        file.createDimension(axis, size)
    names = file.createVariable("beam_name", str, _AXES[:1])
    names.long_name = "the antenna's model, as antenna_model names it"
    for key, (rank, meaning, unit) in _VARIABLES.items():
        variable = file.createVariable(key, "f8", _AXES[:rank], fill_value=math.nan)
        variable.setncatts({"long_name": meaning, "units": unit})
        if key != "beam_angle_deg":
            variable.coordinates = " ".join(("beam_name", "beam_angle_deg")[:rank])
    for row, (name, (beam, frequency_hz)) in enumerate(beams.items()):
        width_deg = beam.width_at_deg(frequency_hz)
        angle_deg = np.linspace(-1, 1, _ANGLES) * min(_WIDTHS * width_deg, 90)
        planes_db = cuts_db(beam, np.radians(angle_deg), frequency_hz)
        planes_db[planes_db <= NOTHING_DB] = math.nan
        names[row] = name
        values = frequency_hz, width_deg, angle_deg, *planes_db
        for key, value in zip(_VARIABLES, values, strict=True):
            file[key][row] = value
