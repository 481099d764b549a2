"""The manual's field day, command by command, on the simulator."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from scatd.cli.main import main
from scatd.simulation.processes import wait_for, write_config
from scatd.simulation.truck import bare_soil_db
from scatd.store.archive import read_records
from support.practice import practice_truck

MANUAL = Path(__file__).parents[2] / "docs"
# What the text has the reader put before the antenna, by how a command begins.
PUT_UP = {
    "aim --incidence-deg 130": "field",
    "aim --incidence-deg 88": "support",
    "capture sphere": "sphere",
    "capture sign": "rod",
    "verify sphere": "second sphere",
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (MANUAL / page).read_text("utf-8"))


def limit_of(page):
    """The travel limit that the page says it needs."""
    stated = re.search(r"`max_elevation_deg = (\d+)`", (MANUAL / page).read_text("utf-8"))
    return {"max_elevation_deg": int(stated[1])}


@pytest.fixture(autouse=True)
def in_the_trucks_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SCATD_CONFIG", raising=False)


@pytest.mark.parametrize(
    ("pages", "limits"),
    [(["field-day.md"], {}), (["field-day.md", "scans.md"], limit_of("scans.md"))],
)
def test_the_example_plans_are_within_the_limits(tmp_path, pages, limits):
    sections = {
        "radar": {"start_hz": 9e9, "stop_hz": 10e9, "samples": 401},
        "antenna": {"beamwidth_deg": 8.0},
        "positioner": {"rotctld": "127.0.0.1:1", **limits},
    }
    write_config(tmp_path / "scatd.toml", sections)
    (tmp_path / "plan.toml").write_text("".join(blocks(page, "toml")[0] for page in pages))
    assert main(["scan", "check", "plan.toml", "--sweep-rate-hz=1000"]) == 0


@pytest.mark.long
def test_the_days_commands_give_the_fields_backscatter(tmp_path):
    (tmp_path / "wheat.toml").write_text(blocks("field-day.md", "toml")[0])
    with practice_truck(tmp_path, **limit_of("field-day.md")) as truck:
        wait_for(lambda: truck.status()["pointing"], "the mount")
        for line in "".join(blocks("field-day.md", "sh")).splitlines():
            command = line.removeprefix("scatd ")
            if scene := next((it for key, it in PUT_UP.items() if command.startswith(key)), None):
                truck.put_up(scene)
            assert main(shlex.split(command, comments=True)) == 0, line
            if "--mode terrain" in command:
                first = truck.status()["next_serial"]
                wait_for(lambda first=first: truck.status()["next_serial"] > first, "a record")

    with (tmp_path / "wheat.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    angles_deg = [float(row["incidence_deg"]) for row in rows]
    assert angles_deg == [20, 30, 40, 50]
    measured_db = [10 * np.log10(float(row["sigma0_vv"])) for row in rows]
    assert abs(np.mean(measured_db - np.array([bare_soil_db(it)[0] for it in angles_deg]))) < 2
    archived = read_records(tmp_path / "state", ["matrix", "terrain"])
    kinds = {(it.labels["plot"], it.scan and it.scan["name"]) for it in archived}
    assert kinds == {("wheat-3", "wheat"), ("track", None)}
    assert all(
        (tmp_path / name).stat().st_size for name in ("day.nc", "day.png", "calibration.html")
    )
