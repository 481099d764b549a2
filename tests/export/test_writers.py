"""Awkward records and outputs."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from skrf.io.touchstone import Touchstone

from scatd.export import FORMATS, netcdf, write
from scatd.plots import digest, records
from scatd_protocol import Matrix, Record, Refused, Terrain, to_dataset

NOON_NS = 1_779_019_200_123_456_789
COMMON = {"v": 1, "run_id": "r", "seq": 0, "calibration_id": "0001-ab", "flags": []}
SAMPLE = Path(__file__).parent / "samples/v1.csv"


def matrix(t_ns=NOON_NS, count=21, **more):
    s = (np.arange(count * 4).reshape(count, 2, 2) * (1 + 2j)).astype("c8")
    fields = {"frequency_hz": np.linspace(1e9, 2e9, count), "s": s, "range_m": 9.0, "sweeps": 1}
    return Matrix.from_fields("matrix", COMMON | fields | {"t_ns": t_ns} | more)


def terrain(t_ns=NOON_NS, cells=0, **more):
    fields = {
        "sigma0_db": {"vv": -10.0, "vh": -300.0, "hv": -30.0, "hh": -20.0},
        "c3": np.diag([0.01, 0.001, 0.1]).astype("c8"),
        "flags": ["vh_under_noise"],
        "position": None,
    }
    if cells:
        fields |= {"range_m": np.arange(cells) + 5.0, "backscatter": np.ones((cells, 2, 2))}
    return Terrain.from_fields("terrain", COMMON | fields | {"t_ns": t_ns} | more)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_clock_that_stepped_and_axes_that_differ(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "_BATCH_RECORDS", 2)
    band = {"sigma0_db": terrain().sigma0_db, "frequency_hz": 1e9, "flags": ["hh_under_noise"]}
    given = [
        matrix(count=21, position={"latitude_deg": 61.5, "longitude_deg": 23.25}),
        terrain(cells=3, subbands=[band], flags=["clipped", "vh_under_noise"]),
        matrix(NOON_NS - 10**12, count=30),
        terrain(cells=7, scan={"id": "a", "name": "Pöytyä", "index": 2, "count": 3}),
    ]
    other = Record.from_fields("scan", COMMON | {"t_ns": 0})
    assert write("netcdf", iter([*given, other]), tmp_path / "a.nc") == 4
    found = xarray.load_dataset(tmp_path / "a.nc")
    xarray.testing.assert_equal(found, to_dataset([*given, other]))
    assert found.order.values.tolist() == [2, 0, 1, 3]
    assert (np.diff(found.time) > np.timedelta64(0)).all()
    assert "stepped back 1 " in found.time_warning
    found = found.sortby("order")
    assert found.t_ns.values.tolist() == [each.t_ns for each in given]
    assert found.frequency_hz.count("frequency").values.tolist() == [21, 0, 30, 0]
    assert found.cell_range_m.count("cell").values.tolist() == [0, 3, 0, 7]
    assert found.s_hv_imag_m[0, 1] == 12
    assert found.subband_flags[1, 0] == "clipped hh_under_noise"
    assert (found.latitude_deg[0], found.scan_name[3]) == (61.5, "Pöytyä")


def test_nothing_under_the_noise_is_no_level(tmp_path):
    covariance = np.diag([0.1, -2e-4, 1e-3, 0.01]).astype("c8")
    interval = {name: [-300.0, -25.0] for name in ("vv", "vh", "hv", "hh")}
    record = terrain(covariance=covariance, sigma0_interval_db=interval, incidence_deg=30.0)
    write("csv", [record, matrix()], tmp_path / "a.csv")
    row = rows_of(tmp_path / "a.csv")[0]
    assert (row["sigma0_vh_db"], row["sigma0_vh_low_db"], row["sigma0_vh_low"]) == ("", "", "0")
    assert (row["sigma0_vh"], row["flagged"]) == ("-0.0002", "1")
    for kept, now in zip(rows_of(SAMPLE), rows_of(tmp_path / "a.csv"), strict=True):
        assert list(kept.items()) == list(now.items())[: len(kept)]


def test_users_text_stays_text(tmp_path):
    names = {
        "=1+1": "'=1+1",
        "\t@a": "' @a",
        "1-2": "'1-2",
        "a;=1+1": "a;'=1+1",
        'Pöytyä, "east"\nside': 'Pöytyä, "east" side',
    }
    write("csv", [terrain(scan={"name": name}) for name in names], tmp_path / "a.csv")
    assert [row["scan_name"] for row in rows_of(tmp_path / "a.csv")] == list(names.values())
    write("touchstone", [matrix(source="ö\n1 2 3.s2p")], tmp_path / "s")
    s = Touchstone(tmp_path / "s/000000.s2p").get_sparameter_arrays()[1]
    np.testing.assert_array_equal(s, matrix().s)


@pytest.mark.parametrize("format", FORMATS)
def test_an_output_is_whole_or_absent(tmp_path, format):
    def interrupted():
        yield from (matrix(), terrain())
        raise KeyboardInterrupt

    output = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        write(format, interrupted(), output)
    with pytest.raises(Refused, match="there are none"):
        write(format, [], output)
    with pytest.raises(Refused, match="cannot be written"):
        write(format, [matrix(), terrain()], output / "deeper")
    assert not list(tmp_path.iterdir())
    write(format, [matrix(), terrain()], output)
    with pytest.raises(Refused, match="exists"):
        write(format, [matrix(), terrain()], output)
    assert write(format, [matrix(), terrain()] * 2, output, force=True) >= 2
    assert list(tmp_path.iterdir()) == [output]


def test_force_spares_a_folder_with_other_files(tmp_path):
    write("c3", [terrain()], tmp_path / "c3")
    (notes := tmp_path / "c3/notes.txt").write_text("mine")
    for format in "c3", "csv":
        with pytest.raises(Refused, match="not replaced"):
            write(format, [terrain()], tmp_path / "c3", force=True)
    assert notes.read_text() == "mine"


def test_the_figures_take_a_bounded_sample_and_bare_records():
    seen = digest.Digest()
    for index in range(3000):
        seen.add(terrain(NOON_NS + index * 10**9, incidence_deg=index % 3 * 20))
    seen.add(matrix())
    angles_deg = seen.series["terrain"]["incidence_deg"]
    assert len(angles_deg) == digest.MAX_POINTS and set(angles_deg) == {0, 20, 40}
    ground = records.sheet(seen).subfigs[0]
    assert "vh_under_noise (3000)" in ground.get_suptitle()
    drawn = [line for line in ground.axes[0].lines if len(line.get_xdata())]
    assert {line.get_markerfacecolor() for line in drawn} == {"none"}
    assert ground.axes[0].get_ylim()[0] > -40


def test_the_client_explains_a_missing_xarray(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        to_dataset([matrix()])
