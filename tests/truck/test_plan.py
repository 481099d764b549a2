import re
import shutil
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from scatd.config import Config, ConfigError, Measurement, parse
from scatd.config.loading import load
from scatd.config.truck import Positioner
from scatd.files.antenna import beam_of
from scatd.service.scans.dryrun import dry_run
from scatd.store.documents import Damaged
from scatd.store.scans import ScanState, read_scan_state
from scatd.truck import peak
from scatd.truck.mount import LEVEL, Mount
from scatd.truck.plan import Plan, Schedule
from scatd.truck.pointing import Direction
from scatd_hw.devices.travel import ANY_ANGLES, Angles
from scatd_protocol import Refused


def example(page, holding):
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    return next(it for it in re.findall(r"(?s)```toml\n(.*?)```", text) if holding in it)


EXAMPLE = example("field-day.md", "incidences_deg") + example("scans.md", "[calibration]")
SAMPLE = Path(__file__).parents[1] / "store/samples/v1"


def read(tmp_path, text, **how):
    (tmp_path / "plan.toml").write_text(text, **how)
    return load(Plan, tmp_path / "plan.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_manuals_plan_reads_the_same_from_windows(tmp_path, encoding):
    saved = read(tmp_path, "# 20° and up\n" + EXAMPLE, encoding=encoding, newline="\r\n")
    assert saved == read(tmp_path, EXAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("looks =", "loks =", "looks"),
        ("height_m = 8.0", "height_m = 8,5", "decimal"),
        ("[20, 30, 40, 50]", "[20; 30]", "line 3"),
        ("[20, 30, 40, 50]", "[20, nan]", "incidences_deg"),
        ("[20, 30, 40, 50]", "[22,5, 32,5]", "decimal"),
        ("every_s = 3600", "every_s = 3600\nstart = 2027-04-01T06:00:00", "start"),
        ("sky_incidence_deg = 130", "sky_incidence_deg = 40", "sky_incidence_deg"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, named):
    with pytest.raises(ConfigError, match=named):
        read(tmp_path, EXAMPLE.replace(old, new))


def check(plan, positioner, reach=ANY_ANGLES):
    sections = {
        "radar": {"waveform": "stepped", "start_hz": 5e9, "stop_hz": 5.5e9, "samples": 401},
        "digitizer": {"endpoint": "tcp://127.0.0.1:5550"},
        "antenna": {"beamwidth_deg": 8},
        "positioner": {"rotctld": "127.0.0.1:4533"} | positioner,
    }
    config = parse(Config, sections)
    return dry_run(plan, config, beam_of(config.antenna, (5e9, 5.5e9)), LEVEL, None, reach)


def test_the_manuals_refresh_works_with_the_manuals_mount_and_controller(tmp_path):
    mount = tomllib.loads(example("truck.md", "[positioner]"))["positioner"]
    plan, gs232 = read(tmp_path, EXAMPLE), (0, 450, 0, 180)
    assert check(plan, mount, gs232)[1].positions == 7
    with pytest.raises(Refused, match="controller's range"):
        check(
            plan,
            mount | {"min_azimuth_deg": -180, "azimuth_offset_deg": 90, "max_azimuth_deg": 180},
            gs232,
        )


def test_a_name_in_a_legacy_code_page_is_not_guessed(tmp_path):
    with pytest.raises(ConfigError, match="code page"):
        read(tmp_path, EXAMPLE.replace("wheat", "ячмень"), encoding="cp1251")


def test_a_schedule_keeps_to_its_start_and_end():
    start, end = (datetime.fromtimestamp(seconds, UTC) for seconds in (1000, 1250))
    schedule = Schedule(every_s=100, start=start, end=end)
    times_s = 0, 1000, 1199, 1249, 1250
    assert [schedule.slot(each) for each in times_s] == [None, 0, 1, 2, None]
    assert [schedule.next_s(each) for each in times_s] == [1000, 1100, 1200, None, None]


def test_a_stored_schedule_opens_and_a_damaged_one_moves_nothing(tmp_path):
    directory = shutil.copytree(SAMPLE, tmp_path / "state")
    assert Plan(**read_scan_state(directory).plan).name == "wheat"
    (path,) = (directory / "scans").iterdir()
    (path.parent / "0002-0000.scatd").write_bytes(path.read_bytes()[:-1])
    with pytest.raises(Damaged):
        read_scan_state(directory)
    assert read_scan_state(directory) == ScanState()


def test_the_peak_of_a_gaussian_beam_is_found():
    rng = np.random.default_rng(0)
    for _ in range(50):
        centre = Direction(rng.choice([179.0, -20.0]), rng.uniform(60, 120))
        truth = Direction(*(centre + rng.uniform(-3, 3, 2)))
        seen = [Direction(*np.round(each)) for each in peak.cross_around(centre, 8)]
        squeeze = [np.sin(np.radians(truth.incidence_deg)), 1]
        levels_db = [-24.08 * np.sum((np.subtract(it, truth) * squeeze / 8) ** 2) for it in seen]
        assert peak.peak_of(centre, 8, seen, levels_db)[0] == pytest.approx(truth, abs=1e-6)
    with pytest.raises(Refused, match="rise and fall"):
        peak.peak_of(centre, 8, seen, rng.normal(-90, 0.1, 5))


def test_a_mount_past_the_nadir_looks_backwards():
    mount = Mount(Positioner(elevation_offset_deg=-10, azimuth_offset_deg=30))
    assert mount.direction(Angles(0, 2)) == (-150, 8)


def test_a_slope_allows_one_azimuth():
    sloping = parse(Measurement, {"slope_deg": 5.0})
    plan = {"name": "hill", "height_m": 5.0, "incidences_deg": [30.0], "azimuths_deg": [90.0]}
    parse(Plan, plan).require_one_slope(sloping)
    with pytest.raises(Refused, match="slope"):
        parse(Plan, plan | {"azimuths_deg": [80.0, 90.0]}).require_one_slope(sloping)
