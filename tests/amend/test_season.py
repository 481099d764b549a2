"""From a season with mistakes in it to a soil model, and amending beside a running daemon."""

import csv
import json
import runpy
import subprocess
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import xarray

from scatd.store.archive import read_records
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Stream
from support.cf import cf_complaints
from support.rig import SPHERE, Rig, target
from support.season import HOUR_NS, START_NS, Season

pytestmark = pytest.mark.long
EXAMPLE = Path(__file__).parents[2] / "examples/soil.py"
ANGLES_DEG, DAYS, SOIL = (25, 35, 45, 55), 3, (12.0, 0.9)


def test_a_compressed_season_is_amended_and_exports_within_its_intervals(tmp_path, capsys):
    truth = runpy.run_path(str(EXAMPLE))["oh_1992"](np.array(ANGLES_DEG), *SOIL)

    def at(hour):
        season.hour = hour
        swing = np.interp(hour, [0, 24, 48, 72], [0, 1, 0.2, 1])
        season.change(
            drift=np.exp((0.16 + 0.9j) * swing), receive_h_drift=np.exp((-0.07 + 0.5j) * swing)
        )
        season.capture_background()

    season = Season(tmp_path)
    for day in range(DAYS):
        with season:  # the daemon starts anew each day
            if day == 0:
                season.calibrate(diameter_m=0.254)
            for hour in 24 * day + np.array([5, 12, 19]):
                at(hour)
                for index, (angle_deg, sigma0) in enumerate(zip(ANGLES_DEG, truth, strict=True)):
                    scan = {"id": f"s{hour}", "name": "daily", "index": index, "count": 4}
                    ground = Ground(6, angle_deg, *10 * np.log10(sigma0))
                    season.terrain(ground, 120, scan, height_m=5, site="Pöytyä", plot="east")
            season.terrain(Ground(6, 40, 0, 0, -10), 20, height_m=5, plot="road")
            at(24 * day + 24)
            season.capture("sphere", [target("sphere", **SPHERE)], diameter_m=0.254)
            note = {"t_ns": START_NS + 24 * day * HOUR_NS, "text": f"day {day}", "labels": None}
            season.store.note("a test", "a note", "notes", note)

    def exported(*words):
        path = tmp_path / "east.nc"
        assert season.cli("export", "--output", path, "--force", "--plot", "east", *words) == 0
        scans = xarray.load_dataset(path, group="scans").sel(polarization=["vv", "hh", "vh"])
        return path, scans, ((scans.sigma0_low <= truth) & (truth <= scans.sigma0_high)).mean()

    season.amend("--sphere-diameter-m", 0.3048, "--height-m", 6)
    assert exported()[2] < 0.6
    season.amend("--spread-drift")
    assert exported("--original")[2] < 0.05
    path, scans, within = exported()
    assert "Amendment 2 applies to 36: a test" in capsys.readouterr().out
    assert 0.82 < within < 0.98
    assert dict(scans.sizes) == {"scan": 9, "incidence": 4, "polarization": 3}
    assert (scans.quality.sel(polarization=["vv", "hh"]) == 0).all()
    assert set(scans.amendments.values) == {"1 2"} and set(scans.site.values) == {"Pöytyä"}
    with xarray.open_dataset(path) as flat:
        assert json.loads(flat.amendment_log)["1"]["changes"]["height_m"] == 6
        assert [note["text"] for note in json.loads(flat.field_log)] == ["day 0", "day 1", "day 2"]
        beam = flat.set_xindex("beam_name").sel(beam_name=scans.antenna_model[0].item())
        gaussian_db = -12.041 * (beam.beam_angle_deg / 8) ** 2
        np.testing.assert_allclose(beam.beam_e_plane_db[1:-1], gaussian_db[1:-1], atol=0.01)
    assert cf_complaints(path) == []

    said = subprocess.check_output(
        [sys.executable, EXAMPLE, path, tmp_path / "soil.png"], text=True
    )
    permittivity, ks = (float(part.split()[1]) for part in said.split(",")[:2])
    assert (permittivity, ks) == pytest.approx(SOIL, rel=0.05)
    assert (tmp_path / "soil.png").read_bytes().startswith(b"\x89PNG")

    table = tmp_path / "one.csv"
    assert season.cli("export", "--output", table, "--scan", "s12", "--scan", "s29") == 0
    with table.open(encoding="utf-8-sig") as file:
        assert [row["scan_id"] for row in csv.DictReader(file)] == ["s12"] * 4 + ["s29"] * 4
    assert season.cli("export", "--output", table, "--force", "--plot", "west") == 1
    assert "plot 'east'; plot 'road'" in capsys.readouterr().err


def test_beside_a_running_daemon(tmp_path):
    """Records that are not yet on the disk are amended too, and later ones are not."""
    with Rig(tmp_path, Instrument(samples=201), archive={"commit_s": 60}) as rig:
        rig.controller.capture("background")
        rig.show([sphere := target("sphere", **SPHERE)])
        rig.controller.capture("sphere", range_m=10, diameter_m=0.254)
        first = rig.matrix()
        done = rig.cli(
            "amend", "--since", "2000-01-01", "--sphere-diameter-m", 0.3048, "--reason", "x"
        )
        assert done.returncode == 0 and "still in force" in done.stdout, done.stderr
        endpoints = (rig.sections[name]["endpoint"] for name in ("publish", "control"))
        with Stream(*endpoints, "matrix", after=(first.run_id, -1)) as stream:
            (fetched,) = islice(stream, 1)
        rig.matrix()
        assert "are not amended" in rig.cli("export", "--output", tmp_path / "a.csv").stdout
        assert rig.status()["sweeps_lost"] == 0
        rig.stop()
    np.testing.assert_allclose(
        fetched.s[:, 0, 0], sphere.scattering(first.frequency_hz)[:, 0, 0], 0.01
    )
    stored = list(read_records(tmp_path / "state"))
    assert (fetched.amendments, stored[0].amendments, stored[-1].amendments) == (["1"], ["1"], None)
