"""The demo's bare field: its true σ⁰, and the table that sets the measured one beside it."""

from collections.abc import Iterator, Sequence

from scatd_protocol import Terrain

HEIGHT_M = 8.0
BEAMWIDTH_DEG = 8.0  # of the console's demo
LOOKS = 250
# Made up, in the manner of moist soil at X band. Keyed by incidence in degrees.
TRUTH_DB = {
    0.0: {"vv": 2.0, "hh": 2.0, "vh": -16.0},
    15.0: {"vv": -4.0, "hh": -4.5, "vh": -21.0},
    30.0: {"vv": -9.0, "hh": -10.5, "vh": -24.0},
    45.0: {"vv": -12.5, "hh": -15.0, "vh": -27.0},
    60.0: {"vv": -16.0, "hh": -20.0, "vh": -31.0},
}


def table(pairs: Sequence[tuple[Terrain, Terrain]]) -> Iterator[str]:
    """Each pair is one angle's records, uncorrected and corrected."""
    columns = f"{'truth':>8}{'uncorrected':>13}{'corrected':>11}{'90 % interval':>18}"
    yield f"{'SIMULATED sigma0, dB':20}{columns}  samples"
    held = []
    for uncorrected, record in pairs:
        assert record.incidence_deg is not None and record.sigma0_interval_db
        label = f"incidence {record.incidence_deg:g} deg"
        remark = f"{record.independent_samples:9.0f}"
        for name, truth_db in TRUTH_DB[record.incidence_deg].items():
            low_db, high_db = record.sigma0_interval_db[name]
            held.append(low_db <= truth_db <= high_db)
            measured = f"{uncorrected.sigma0_db[name]:13.2f}{record.sigma0_db[name]:11.2f}"
            interval = f"{low_db:8.2f} to{high_db:7.2f}"
            yield f"{label:18}{name}{truth_db:8.2f}{measured}{interval}{remark}"
            label = remark = ""
        if record.flags:
            yield f"{'':18}flags: {', '.join(record.flags)}"
    yield ""
    yield "Off its axis, the horn turns some vv and hh into vh. A sphere on the axis"
    yield "cannot show that; scatd corrects for it from the horn's pattern."
    yield "samples is the number of independent ones, as measured from the data."
    yield f"{sum(held)} of {len(held)} intervals hold the truth; about 9 in 10 should."
