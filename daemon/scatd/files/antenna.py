"""The antenna that [antenna] describes."""

import hashlib
from dataclasses import astuple, replace

import numpy as np

from scatd.antenna.beam import Beam
from scatd.antenna.interpolated import Interpolated
from scatd.antenna.pattern import Cuts, Scanned
from scatd.antenna.principal import Principal, gaussian
from scatd.config import Antenna, ConfigError
from scatd.files.pattern import read_cuts
from scatd.files.table import TableError

MAX_SCALING = 1.5  # how far past a pattern's frequencies it is scaled with the wavelength
# The vh/vv that lobes unknown to each kind of model may add. A flared horn's lobes come from the
# phase between its planes, so cuts without phase say little more of them than widths do.
_CROSSPOL_DB = {"widths": -15.0, "cuts": -15.0, "complex_cuts": -40.0, "scan": -35.0}


def beam_of(
    antenna: Antenna, band_hz: tuple[float, float] | None = None, scanned: Scanned | None = None
) -> Beam | None:
    """From a scan, else a pattern, else the widths, else None. Raises ConfigError."""
    e_plane_deg = antenna.e_plane_deg or antenna.beamwidth_deg
    h_plane_deg = antenna.h_plane_deg or antenna.beamwidth_deg
    at_hz = antenna.beamwidth_at_hz
    if at_hz and band_hz and not min(band_hz) / MAX_SCALING <= at_hz <= max(band_hz) * MAX_SCALING:
        raise ConfigError(
            f"[antenna] beamwidth_at_hz is {at_hz / 1e9:g} GHz, far outside the radar's band; "
            "give it in hertz, with the widths that hold there"
        )
    source: Scanned | Cuts
    pattern: Interpolated | Principal
    is_round = False
    if scanned and not antenna.separation_m:
        kind, source, pattern = "scan", scanned, Interpolated(scanned)
    elif antenna.pattern is not None:
        source, is_round = _cuts(antenna, band_hz), antenna.aperture == "round"
        pattern = Principal(source, is_round, antenna.diameter_m)
        kind = "complex_cuts" if pattern.has_phase else "cuts"
    elif e_plane_deg and h_plane_deg:
        source = gaussian(e_plane_deg, h_plane_deg, at_hz)
        kind, pattern = "widths", Principal(source, is_round)
    else:
        return None
    stated_db = antenna.crosspol_db
    return Beam(
        pattern,
        f"{kind}-{_digest(*astuple(source), is_round, antenna.diameter_m, antenna.separation_m)}",
        antenna.diameter_m,
        antenna.separation_m,
        unmodelled_crosspol=10 ** ((_CROSSPOL_DB[kind] if stated_db is None else stated_db) / 10),
        lobes_known=pattern.has_phase or stated_db is not None,
    )


def _cuts(antenna: Antenna, band_hz: tuple[float, float] | None) -> Cuts:
    assert antenna.pattern is not None
    try:
        cuts = read_cuts(antenna.pattern, band_hz)
    except TableError as error:
        raise ConfigError(f"[antenna] pattern {antenna.pattern}: {error}") from None
    if cuts.frequency_hz is None and antenna.beamwidth_at_hz:
        cuts = replace(cuts, frequency_hz=np.array([antenna.beamwidth_at_hz]))
    if band_hz and cuts.frequency_hz is not None:
        low_hz, high_hz = cuts.frequency_hz[[0, -1]]
        if max(low_hz / min(band_hz), max(band_hz) / high_hz) > MAX_SCALING:
            raise ConfigError(
                f"[antenna] pattern {antenna.pattern}: it is for {low_hz / 1e9:g} to "
                f"{high_hz / 1e9:g} GHz, and the radar sweeps {min(band_hz) / 1e9:g} to "
                f"{max(band_hz) / 1e9:g} GHz; give cuts within a factor of {MAX_SCALING:g} of "
                "each end"
            )
    return cuts


def _digest(*parts: np.ndarray | float | None) -> str:
    """Of whole millionths, so that another computer's rounding gives the same."""
    values = np.concatenate([np.ravel(each) for each in parts if each is not None]).astype(complex)
    millionths = np.rint(np.arcsinh(values.view(float)) * 1e6).astype("<i8")
    return hashlib.sha256(millionths.tobytes()).hexdigest()[:8]
