"""What endless looks would add up to: the simulator's ground and antenna, free of speckle."""

from copy import copy
from dataclasses import replace

import numpy as np

from scatd.processing.placing import windows_of
from scatd.processing.reduction import Reduction
from scatd.processing.tally import Tally
from scatd.terrain.inversion import mean_turns
from scatd.terrain.ports import Ports
from scatd_hw.sim.cuts import pattern_csv
from scatd_hw.sim.rings import strew
from support.ground import errors_db
from support.rig import RANGE_M

_LIE = "height_m", "incidence_deg", "roll_deg", "slope_deg", "uphill_deg"


def with_antenna(bench, section, **instrument):
    """A copy with another antenna, and this [antenna] section. It keeps the calibration."""
    bench = copy(bench)
    bench.change(**instrument)
    bench.sections = bench.sections | {"antenna": section}
    return bench


def with_cuts(bench, folder, antenna, separation_m=0.0, **section):
    path = folder / "cuts.csv"
    radar = bench.instrument
    path.write_text(pattern_csv(antenna, np.linspace(radar.start_hz, radar.stop_hz, 3)))
    sizes = {"diameter_m": antenna.diameter_m, "separation_m": separation_m}
    section = {"pattern": str(path)} | sizes | section
    return with_antenna(bench, section, antenna=antenna, separation_m=separation_m)


def expected(bench, ground, measured_roll_deg=0.0, beam=None, **measurement):
    """A record's fields and flags. Of the ground's roll, the inclinometer has measured some."""
    lie = {name: getattr(ground, name) for name in _LIE}
    lie["roll_deg"] -= measured_roll_deg
    parameters = bench.parameters(mode="terrain", **lie | measurement)
    parameters = replace(parameters, beam=beam or parameters.beam)
    windows = windows_of(parameters)
    reduction = Reduction(parameters, windows)
    radar = bench.instrument
    rings = strew(ground, radar.beam, radar.cell_m, radar.span_m)
    bands = [_ports(radar, rings, window) for window in reduction.windows]
    profile = np.outer(reduction.expected[0], np.ones(4))
    turns = mean_turns([measured_roll_deg])
    tally = Tally(windows, bands, reduction.windows[0].range_m, profile, turns, False, False)
    reduced = reduction(tally)
    return reduced.fields | {"flags": reduced.flags}


def bias(record, ground):
    """The worst of the co-polar and of the cross-polar errors in dB, and the correlation's."""
    vv, vh, hv, hh = abs(errors_db(record, ground))
    c3 = record["c3"]
    correlation = c3[0, 2] / np.sqrt(c3[0, 0] * c3[2, 2])
    return np.array([max(vv, hh), max(vh, hv), abs(correlation - ground.correlation)])


def grainless(ground):
    """As alike as can be, but the same however it is turned, as ground must be from above."""
    correlation = 1 - 2 * 10 ** ((ground.vh_db - ground.vv_db) / 10)
    return replace(ground, hh_db=ground.vv_db, correlation=correlation)


def _ports(radar, rings, window):
    shares, elements = radar.beam.shares[:, window.samples], rings.elements.reshape(-1, 4)
    gated = np.tensordot(window.passed(rings.range_m) / rings.range_m**4, rings.covariance, 1)
    gated = gated.reshape(2 * [len(shares), len(elements)])
    each = (
        elements.T @ np.einsum("nf,namb,mf->fab", shares, gated, shares, optimize=True) @ elements
    )
    sphere = radar.beam.seen(np.ones((radar.samples, 2, 2)), RANGE_M, (0, 0))
    gain = sphere.reshape(-1, 4)[window.samples]
    each = each / gain[:, :, None] / gain[:, None].conj()
    covariance = np.average(each, axis=0, weights=window.taper**2)
    return Ports(covariance, np.zeros((4, 4)), 0.0, 1e6, 1e6, 1e6)
