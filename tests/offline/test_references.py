"""`scatd process` with files to calibrate from, and flags that must be applied or refused."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from scatd.cli.main import main
from scatd.simulation.scenes import surroundings
from scatd_hw.sim.instrument import Instrument
from support.rig import ROD, SPHERE, target

RADAR = Instrument(samples=101)
DIHEDRAL = {"length_m": 0.08, "width_m": 0.07}
CHECK = target("cylinder", **ROD | {"tilt_deg": -25}, range_m=8.7)
SCENES = {
    "sky": None,
    "empty": [],
    "check": [CHECK],
    "sphere": [target("sphere", **SPHERE)],
    "corner": [target("trihedral", edge_m=0.1)],
    "plate": [target("plate", length_m=0.1, width_m=0.08)],
    "large": [target("plate", length_m=0.4, width_m=0.4)],
    "upright": [target("dihedral", **DIHEDRAL, tilt_deg=0)],
    "tilted": [target("dihedral", **DIHEDRAL, tilt_deg=22.5)],
}
EMPTY = "--background empty.s2p --range-offset-m 1.7 --range-m 8.7"
BALL = "--sphere sphere.s2p --sphere-diameter-m 0.3048"
PLATE = "--plate plate.s2p --plate-length-m 0.1 --plate-width-m 0.08 --plate-range-m 10"
KNOWN = (
    "--known upright.s2p dihedral,length_m=0.08,width_m=0.07,tilt_deg=0,range_m=10 "
    "--known tilted.s2p dihedral,length_m=0.08,width_m=0.07,tilt_deg=22.5,range_m=10"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("sweeps"), np.random.default_rng(0)
    for name, echoes in SCENES.items():
        site = surroundings(10, 13)
        response = RADAR.response(site[:1] if echoes is None else site + echoes)
        sweeps = response + 2e-8 * rng.normal(size=(4, 2, 2, 202)).view(complex)
        columns = np.ascontiguousarray(sweeps[0].T).reshape(-1, 4).view(float)
        np.savetxt(folder / f"{name}.s2p", np.c_[RADAR.frequency_hz, columns], header="HZ RI")
        sweeps.astype("<c8").tofile(folder / f"{name}.cf32")
    (folder / "a.toml").write_text(
        "[radar]\nstart_hz = 9e9\nstop_hz = 10e9\nsamples = 101\n[measurement]\nsweeps = 4\n"
    )
    return folder


@pytest.fixture
def process(folder, tmp_path, monkeypatch, capsys):
    def run(line):
        """The first record, or else the refusal."""
        monkeypatch.chdir(folder)
        if main(["process", "--output", str(tmp_path / "a.csv"), "--force", *line.split()]):
            return capsys.readouterr().err
        with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
            return next(csv.DictReader(file))

    return run


@pytest.mark.parametrize(
    "line",
    [
        f"check.s2p {EMPTY} --trihedral corner.s2p --trihedral-edge-m 0.1 --trihedral-range-m 10",
        f"check.s2p {EMPTY} {PLATE}",
        f"check.s2p {EMPTY} {PLATE} {KNOWN}",
        f"check.s2p {EMPTY} {PLATE} --range-offset-m measure",
        f"check.cf32 {EMPTY} {PLATE} --config a.toml".replace(".s2p", ".cf32"),
    ],
)
def test_each_reference_reads_a_cylinder(process, line):
    record = process(line)
    truth = CHECK.scattering(np.linspace(9.04e9, 9.96e9, 51))
    found = [float(record[f"rcs_{name}_dbsm"]) for name in ("vv", "vh", "hv", "hh")]
    expected = 10 * np.log10(4 * np.pi * np.mean(abs(truth) ** 2, axis=0)).ravel()
    np.testing.assert_allclose(found, expected, atol=0.03)
    assert record["flags"] == ("" if "--known" in line else "sign_unresolved")
    assert record["source"] == line.split()[0]


@pytest.mark.long
def test_terrain_takes_only_the_sky_as_its_background(process):
    line = f"check.s2p {EMPTY} {PLATE} --mode terrain --height-m 7 --incidence-deg 35"
    assert "sky_missing" in process(f"{line} --beamwidth-deg 8")["flags"]
    record = process(f"{line} --beamwidth-deg 8 --sky sky.s2p")
    assert record["background_id"]
    assert "sky_missing" not in record["flags"]


def test_a_doubt_about_the_reference_is_on_the_record(process):
    line = f"check.s2p {EMPTY} {PLATE} --plate large.s2p --plate-length-m 0.4 --plate-width-m 0.4"
    assert "reference_near_field" in process(line)["flags"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"check.s2p {EMPTY} {PLATE} --background plate.s2p --plate empty.s2p", "swapped"),
        (f"check.s2p {BALL} {PLATE}", "each set the level"),
        (f"check.s2p {EMPTY} {KNOWN}", "three known targets"),
        (f"check.s2p {BALL} --known a.s2p sphere,diameter_m=0,3", "not a shape and its sizes"),
        ("check.s2p --plate plate.s2p --plate-length-m 0.1", "needs --plate-width-m"),
        (f"check.s2p {BALL} --sign-tilt-deg 45", "not used without --sign"),
        (f"check.s2p {BALL} --calibration 1", "each give a calibration"),
        (f"check.s2p {BALL} --distance-m 5", "--distance-m is not used"),
        (f"check.s2p {BALL} --channels vv=S31,vh=S32,hv=S41,hh=S42", "none of these files"),
        (f"check.s2p {BALL} --range-offset-m measure", "needs the true range"),
        (f"check.s2p {EMPTY} {PLATE} --height-m 5", "--height-m is not used in point mode"),
        (f"check.s2p {EMPTY} {PLATE} --beamwidth-deg 5", "not used in point mode"),
        (f"check.s2p {EMPTY} {PLATE} --mode idle", "idle"),
        (f"check.cf32 {BALL} --config a.toml", "files of the inputs' kind"),
        ("check.cf32 --config a.toml --v-port 2", "--v-port is not used"),
        ("check.cf32 --config a.toml --range-offset-m 1", "needs a reference"),
        ("check.cf32", "--config"),
        ("a.dat --background 1", "--background is not used"),
        ("a.toml", "no known kind"),
    ],
)
def test_what_would_be_ignored_or_mistaken_is_refused(process, line, cause):
    assert cause in process(line)


def test_a_folder_names_what_it_passes_over_and_any_name_serves(folder, tmp_path, capsys):
    latin = os.fsdecode(b"caf\xe9")
    (tmp_path / f"{latin}.s2p").write_bytes((folder / "check.s2p").read_bytes())
    (tmp_path / "log.csv").write_text("plot,height\n")
    line = f"{EMPTY} {PLATE}".replace("empty", f"{folder}/empty")
    words = line.replace("plate.s2p", f"{folder}/plate.s2p").split()
    assert main(["process", str(tmp_path), "--output", str(tmp_path / "out"), *words]) == 0
    assert "passed over, as of no known kind: log.csv" in capsys.readouterr().err
    assert Path(tmp_path, "out", f"{latin}.nc").stat().st_size
