"""A real daemon's archive, exported and read back by other people's readers."""

import csv
import json
import os
import pty
import subprocess
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
import xarray
from skrf.io.touchstone import Touchstone
from spectral.io import envi

from scatd.cli.main import main
from scatd.simulation import processes
from scatd.store.archive import count_records, read_records
from scatd.store.history import read_calibration
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import to_dataset
from support.cf import cf_complaints
from support.ground import SOIL
from support.rig import Rig, target


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A stopped rig. Its `live.nc` was exported while no record had been committed."""
    folder = tmp_path_factory.mktemp("day")
    instrument = Instrument(samples=201, e_plane_deg=8, h_plane_deg=8)
    with Rig(folder, instrument, antenna={"beamwidth_deg": 8}, archive={"commit_s": 60}) as rig:
        rig.calibrate(sign=False)
        rig.matrix()
        rig.calibrate()
        rig.show([target("cylinder", diameter_m=0.008, length_m=0.272, tilt_deg=30)])
        rig.matrix()
        rig.show([SOIL])
        with rig.subscriber("terrain") as records:
            geometry = {"height_m": SOIL.height_m, "incidence_deg": SOIL.incidence_deg}
            rig.controller.set(mode="terrain", sweeps=1, looks=40, subbands=2, **geometry)
            rig.heard = list(islice(records.terrains(), 3))
        rig.committed = count_records(folder / "state")
        assert run(rig, "export", "--format", "netcdf", "--output", folder / "live.nc") == 0
        assert rig.stop() == 0
    rig.matrices, rig.terrains = (
        list(read_records(folder / "state", kind)) for kind in ("matrix", "terrain")
    )
    return rig


def run(rig, *words):
    return main([*map(str, words), "--config", str(rig.config_path)])


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


# One test, so that parallel workers do not each start a daemon.
def test_every_format_reads_back(day, tmp_path, capsys):
    for check in live, netcdf, table, touchstone, polsarpro, selection, figures, progress:
        (folder := tmp_path / check.__name__).mkdir()
        capsys.readouterr()
        check(day, folder, capsys)
        assert not list(folder.glob(".*"))


def live(day, folder, capsys):
    with xarray.open_dataset(day.folder / "live.nc") as found:
        serials = sorted(found.serial.values)
    assert day.committed <= day.heard[-1].fields["serial"] <= serials[-1]
    assert serials == list(range(len(serials)))


def netcdf(day, folder, capsys):
    path = folder / "day.nc"
    assert run(day, "export", "--format", "netcdf", "--output", path) == 0
    assert "sign_unresolved" in capsys.readouterr().out
    assert cf_complaints(path) == []
    records, found = day.matrices + day.terrains, xarray.load_dataset(path)
    found = found.sortby("order")
    assert found.t_ns.values.tolist() == [each.t_ns for each in records]
    assert found.flags.values.tolist() == [" ".join(each.flags) for each in records]
    assert found.flagged.values.tolist() == [bool(each.flags) for each in records]
    assert abs(found.time.values.astype("M8[ns]").astype("i8") - found.t_ns.values).max() < 2000
    look, ground = found.isel(time=len(day.matrices) - 1), found.isel(time=-1)
    matrix, terrain = day.matrices[-1], day.terrains[-1]
    np.testing.assert_array_equal(look.s_vh_real_m + 1j * look.s_vh_imag_m, matrix.s[:, 0, 1])
    np.testing.assert_array_equal(look.frequency_hz, matrix.frequency_hz)
    assert np.isnan(look.sigma0_vv) and np.isnan(ground.s_vv_real_m).all()
    assert 10 * np.log10(float(ground.sigma0_hh)) == pytest.approx(terrain.sigma0_db["hh"], 1e-5)
    assert float(found.sigma0_hh.mean()) == pytest.approx(10 ** (SOIL.hh_db / 10), rel=0.3)
    assert ground.sigma0_hh_low < ground.sigma0_hh < ground.sigma0_hh_high
    subbands_db = [band["sigma0_db"]["vv"] for band in terrain.subbands]
    np.testing.assert_allclose(ground.subband_sigma0_vv_db, subbands_db, 1e-6)
    xarray.testing.assert_equal(
        found.drop_dims(["calibration", "beam"]), to_dataset(records).sortby("order")
    )

    name = terrain.calibration_id
    assert json.loads(found.calibrations)[name]["sign_resolved"] is True
    assert json.loads(found.configurations)[terrain.run_id][0]["configuration"]["radar"]["samples"]
    inside = found.set_xindex("calibration_name").sel(calibration_name=name)
    gain = read_calibration(day.folder / "state", name).calibration.distortion.gain
    np.testing.assert_array_equal(inside.calibration_gain_hv_imag, gain[:, 1, 0].imag)


def table(day, folder, capsys):
    assert run(day, "export", "--format", "csv", "--output", folder / "day.csv") == 0
    rows, records = rows_of(folder / "day.csv"), day.matrices + day.terrains
    assert [int(row["t_ns"]) for row in rows] == [each.t_ns for each in records]
    assert [row["flags"].split() for row in rows] == [each.flags for each in records]
    assert float(rows[0]["rcs_hv_dbsm"]) == pytest.approx(records[0].rcs_dbsm[1, 0])
    middle = list(records[0].frequency_hz.round()).index(round(float(rows[0]["frequency_hz"])))
    assert float(rows[0]["s_hh_imag_m"]) == pytest.approx(records[0].s[middle, 1, 1].imag)
    assert float(rows[-1]["sigma0_vv_db"]) == pytest.approx(records[-1].sigma0_db["vv"])


def touchstone(day, folder, capsys):
    output = folder / "s"
    assert run(day, "export", "--format", "touchstone", "--output", output) == 0
    rows = rows_of(output / "index.csv")
    assert len(rows) == len(list(output.glob("*.s2p"))) == len(day.matrices)
    for at in 0, -1:
        read, record = Touchstone(output / rows[at]["file"]), day.matrices[at]
        frequency_hz, s = read.get_sparameter_arrays()
        np.testing.assert_allclose(frequency_hz, record.frequency_hz, 1e-12)
        np.testing.assert_allclose(s, record.s, 1e-7)
        assert ("flagged" in rows[at]["file"]) == bool(record.flags)
        assert all(word in read.comments for word in record.flags)


def polsarpro(day, folder, capsys):
    def image(name):
        path = folder / name
        return np.array(envi.open(f"{path}.bin.hdr", f"{path}.bin").open_memmap())[:, 0, 0]

    for name in "c3", "t3":
        assert run(day, "export", "--format", name, "--output", folder / name) == 0
    settings = (folder / "c3/config.txt").read_text().split()
    assert settings[1::3] == [str(len(day.terrains)), "1", "monostatic", "full"]
    covariance = np.array([each.covariance for each in day.terrains])
    hh, vv = np.eye(4)[[3, 0]]
    cross = np.array([0, 1, 1, 0])
    bases = {"c3/C": [hh, cross / 2**0.5, vv], "t3/T": np.array([hh + vv, hh - vv, cross]) / 2**0.5}
    for stem, basis in bases.items():
        for i, j in zip(*np.triu_indices(3), strict=True):
            name = f"{stem}{i + 1}{j + 1}"
            found = image(name) if i == j else image(f"{name}_real") + 1j * image(f"{name}_imag")
            np.testing.assert_allclose(found, covariance @ basis[j] @ basis[i], atol=1e-6)
    assert image("t3/mask_valid_pixels").tolist() == [not each.flags for each in day.terrains]


def selection(day, folder, capsys):
    path = folder / "part.csv"
    command = "export", "--format", "csv", "--output", path
    since, until = (np.datetime64(day.terrains[at].t_ns // 1000, "us") for at in (0, 2))
    east = f"{since + np.timedelta64(2, 'h')}+02:00"
    assert run(day, *command, "--kind", "terrain", "--since", east, "--until", until) == 0
    rows = rows_of(path)
    assert [int(row["t_ns"]) for row in rows] == [each.t_ns for each in day.terrains[:2]]
    assert "rcs_vv_dbsm" not in rows[0]
    for words, cause in {
        (): "--force",
        ("--force", "--until", "2001-01-01"): "no matrix or terrain records in that time",
        ("--format", "c3", "--kind", "matrix", "--output", folder / "c3"): "only terrain",
        ("--force", "--format", "netcdf"): "is named as csv",
    }.items():
        assert run(day, *command, *words) == 1
        assert cause in capsys.readouterr().err
    assert rows_of(path) == rows


def figures(day, folder, capsys):
    assert run(day, "plot", "--output", folder / "day.png") == 0
    assert (folder / "day.png").read_bytes().startswith(b"\x89PNG")
    assert run(day, "plot", "--output", folder / "day.pdf", "--kind", "matrix") == 0
    assert (folder / "day.pdf").read_bytes().startswith(b"%PDF")
    assert run(day, "plot", "--output", folder / "day.toml") == 1


def progress(day, folder, capsys):
    screen, terminal = pty.openpty()
    words = "export", "--format", "c3", "--output", folder / "c3", "--config", day.config_path
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([*processes.COMMAND, *words], stderr=terminal, env=environment) as child:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal ends
            while text := os.read(screen, 4096):
                shown += text
    os.close(screen)
    assert child.returncode == 0
    assert f"{len(day.terrains)}/{len(day.terrains)}".encode() in shown
