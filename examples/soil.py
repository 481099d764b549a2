"""From an export to σ⁰ against incidence, beside a model of bare soil.

    scatd export --plot east --only-scans --output east.nc
    python examples/soil.py east.nc east.png

The model is the empirical one of Oh, Sarabandi and Ulaby (IEEE Trans. Geosci. Remote Sensing 30,
1992). Its two parameters are fitted here; put in the ones that you measured to test it instead.
It needs the extras `xarray` and `plot`.
"""

import argparse

import numpy as np
import xarray
from matplotlib.figure import Figure
from scipy import optimize

LIGHT_M_S = 299_792_458.0
COLOURS = {"vv": "tab:blue", "hh": "tab:red", "hv": "tab:green"}
MODEL_DEG = 20, 70  # nearer nadir, the coherent echo that it leaves out begins to count


def mean_sigma0(path):
    """Over all scans, by incidence and polarization. Each channel keeps what no flag spoils."""
    scans = xarray.load_dataset(path, group="scans").sel(polarization=list(COLOURS))
    good = scans.quality == 0
    # The mean is of linear values, which have no bias. The intervals shrink as independent ones do.
    count = good.sum("scan")
    half_widths = ((scans.sigma0_high - scans.sigma0_low) / 2).where(good)
    return xarray.Dataset(
        {
            "sigma0": scans.sigma0.where(good).mean("scan"),
            "half_width": np.sqrt((half_widths**2).sum("scan")) / count.where(count > 0),
            "angle_deg": scans.effective_incidence_deg.mean("scan"),
            "frequency_hz": scans.centre_frequency_hz.mean(),
        }
    )


def oh_1992(angle_deg, permittivity, ks):
    """Linear σ⁰ [angle, (vv, hh, hv)]. `ks` is the r.m.s. height times the wavenumber."""
    angle = np.radians(angle_deg)
    cos, root = np.cos(angle), np.sqrt(permittivity - np.sin(angle) ** 2)
    at_nadir = abs((1 - np.sqrt(permittivity)) / (1 + np.sqrt(permittivity))) ** 2
    for_h = abs((cos - root) / (cos + root)) ** 2
    for_v = abs((permittivity * cos - root) / (permittivity * cos + root)) ** 2
    root_p = 1 - (2 * angle / np.pi) ** (1 / (3 * at_nadir)) * np.exp(-ks)
    q = 0.23 * np.sqrt(at_nadir) * (1 - np.exp(-ks))
    vv = 0.7 * (1 - np.exp(-0.65 * ks**1.8)) * cos**3 * (for_v + for_h) / root_p
    return np.stack([vv, root_p**2 * vv, q * vv], axis=-1)


def fitted(mean):
    """The permittivity and the ks that fit best, in decibels."""
    mean = mean.sel(incidence=slice(*MODEL_DEG))
    used = (mean.sigma0 > 0).values
    if used.sum() < 3:
        raise SystemExit("Too few unflagged values from 20° to 70°: see `quality`.")

    def misfit_db(soil):
        return decibels(oh_1992(mean.angle_deg.values, *soil) / mean.sigma0.values)[used]

    return optimize.least_squares(misfit_db, [10, 1], bounds=([2, 0.1], [40, 6])).x


def decibels(power):
    return 10 * np.log10(np.maximum(power, 1e-9))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("export", help="a NetCDF file from `scatd export`, with scans in it")
    parser.add_argument("figure", help="the PNG or PDF to write")
    args = parser.parse_args()

    mean = mean_sigma0(args.export)
    permittivity, ks = fitted(mean)
    height_mm = 1e3 * ks * LIGHT_M_S / (2 * np.pi * float(mean.frequency_hz))
    soil = f"permittivity {permittivity:.1f}, ks {ks:.2f}, r.m.s. height {height_mm:.1f} mm"
    print(soil)

    axes = Figure(layout="constrained").subplots()
    smooth_deg = np.linspace(*MODEL_DEG)
    model = oh_1992(smooth_deg, permittivity, ks)
    for curve, (name, colour) in zip(model.T, COLOURS.items(), strict=True):
        channel = mean.sel(polarization=name)
        ends = channel.sigma0 - channel.half_width, channel.sigma0 + channel.half_width
        axes.plot(smooth_deg, decibels(curve), color=colour, lw=1)
        axes.plot(channel.angle_deg, decibels(channel.sigma0), "o", color=colour, label=name)
        axes.vlines(channel.angle_deg, *map(decibels, ends), color=colour)
    axes.set(xlabel="incidence, degrees", ylabel="σ⁰ and its 90 % interval, dB")
    axes.set_title(f"Lines: Oh and others (1992), with {soil}", fontsize=9)
    axes.legend()
    axes.figure.savefig(args.figure, dpi=130)


if __name__ == "__main__":
    main()
