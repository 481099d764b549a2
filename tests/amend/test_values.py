"""Two users see the same sweeps, and one of them types something wrong. Amended, they agree."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scatd.config import load_config
from scatd.files.recording import RecordingWriter
from scatd.offline.recorded import open_recording
from scatd.offline.source import Options
from scatd.processing.loading import with_pattern
from scatd.simulation.processes import wait_for
from scatd.simulation.radar import write_pattern
from scatd.store.archive import count_records, read_records
from scatd.store.history import read_pattern
from scatd_hw.sim.aperture import Dish
from support import scanning
from support.rig import RANGE_M, SPHERE, target
from support.season import FIELD, HOUR_NS, RADAR, ROD_AT_12, SINCE, START_NS, Season, day, worst_db

LIMIT_DB = 0.05
PATTERN = Path(__file__).parents[1] / "store/samples/pattern-v1"
long = pytest.mark.long


def assert_alike(amended, right):
    for found, wanted in zip(amended, right, strict=True):
        assert worst_db(found, wanted) < LIMIT_DB
        assert found.flags == wanted.flags
        if found.topic == "matrix":
            np.testing.assert_allclose(found.s_error, wanted.s_error, rtol=0.1)
            continue
        np.testing.assert_allclose(found.c3, wanted.c3, atol=0.01 * abs(wanted.c3).max())
        ends = [np.array(list(it.sigma0_interval_db.values())) for it in (found, wanted)]
        np.testing.assert_allclose(*ends, atol=0.1)
        for key in "height_m", "incidence_deg", "effective_incidence_deg", "echo_range_m":
            assert found.fields[key] == pytest.approx(wanted.fields[key], abs=0.03)
        assert found.antenna_model == wanted.antenna_model


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    return day(tmp_path_factory.mktemp("right")).stored()


@pytest.mark.parametrize(
    ("mistakes", "words"),
    [
        (
            {"sphere": {"diameter_m": 0.254}, "typed": {"height_m": 8}},
            "--sphere-diameter-m 0.3048 --height-m 10",
        ),
        *(
            pytest.param(*case, marks=long)
            for case in [
                ({"sphere": {"diameter_m": 0.5}}, "--sphere-diameter-m 0.3048"),
                ({"sphere": {"range_m": 9.6}}, "--sphere-range-m 10"),
                ({"typed": {"height_m": 9.7}}, "--height-m 10"),
                ({"typed": {"height_m": 14}}, "--height-m 10"),
                ({"typed": {"incidence_deg": 50}}, "--incidence-deg 40"),
                ({"typed": {"incidence_deg": 37}}, "--incidence-offset-deg 3"),
                ({"antenna": {"beamwidth_deg": 4}}, "--beamwidth-deg 8"),
                ({"antenna": {"e_plane_deg": 9, "h_plane_deg": 14}}, "--beamwidth-deg 8"),
            ]
        ),
    ],
)
def test_a_mistake_is_undone(tmp_path, right, mistakes, words):
    wrong = day(tmp_path, **mistakes)
    published = wrong.stored()
    assert worst_db(published[-1], right[-1]) > 2 * LIMIT_DB
    amended = wrong.amend(*words.split())
    assert_alike(amended, right)
    assert amended[-1].amendments == ["1"]
    assert wrong.stored(original=True)[-1].sigma0_db == published[-1].sigma0_db


@long
def test_a_range_that_was_found_is_found_again(tmp_path):
    right = day(tmp_path / "right", {"range_m": None}).stored()
    wrong = day(tmp_path / "wrong", {"range_m": None, "diameter_m": 0.15})
    assert_alike(wrong.amend("--sphere-diameter-m", 0.3048), right)


@long
def test_a_pattern_is_kept_with_the_amendment(tmp_path):
    angle_deg = np.arange(0, 20.1, 0.5)
    rows = np.c_[angle_deg, -12.04 * (angle_deg / 7) ** 2, -12.04 * (angle_deg / 9) ** 2]
    path = tmp_path / "horn.csv"
    np.savetxt(path, rows, "%.4f", ",", header="angle_deg,e_plane_db,h_plane_db", comments="")
    radar = replace(RADAR, e_plane_deg=7, h_plane_deg=9)
    right = day(tmp_path / "right", radar=radar, antenna={"pattern": str(path), "diameter_m": 0.3})
    wrong = day(tmp_path / "wrong", radar=radar, antenna={"beamwidth_deg": 10, "diameter_m": 0.3})
    wrong.amend("--pattern", path)
    path.write_text(path.read_text().replace("\n0.5000,-0.06", "\n0.5000,-0.07"))
    assert wrong.cli("amend", "--redo") == 0
    assert_alike(wrong.stored(), right.stored())
    assert right.cli("amend", *SINCE, "--height-m", 9, "--reason", "edited") == 1


@long
def test_a_scanned_pattern_is_brought_in_or_kept(tmp_path):
    def scanned(folder, in_force, **typed):
        with Season(folder, scanning.RADAR, antenna={"beamwidth_deg": 10}) as season:
            season.calibrate()
            entry, plain = read_pattern(PATTERN, "1").stored_in(season.state), season.parameters
            if in_force:
                season.parameters = lambda **settings: with_pattern(plain(**settings), entry)
            season.terrain(FIELD, **typed)
        return season

    right = scanned(tmp_path / "right", True).stored()
    for amended in (
        scanned(tmp_path / "without", False).amend("--pattern-id", 1),
        scanned(tmp_path / "low", True, height_m=9).amend("--height-m", 10),
    ):
        assert_alike(amended, right)
        assert amended[0].pattern_id == right[0].pattern_id is not None


@long
@pytest.mark.parametrize("loop_dbsm", [None, 0])
def test_another_calibration(tmp_path, loop_dbsm):
    """Both users' gains jump, and only one captures the sphere again before measuring."""
    seasons = [Season(tmp_path / name, replace(RADAR, loop_dbsm=loop_dbsm)) for name in "rw"]
    for season in seasons:
        with season:
            first = season.calibrate()
            season.change(drift=1.1 * np.exp(0.5j), receive_h_drift=0.85 * np.exp(0.4j))
            season.capture_background()
            season.capture("sphere", [target("sphere", **SPHERE)], **SPHERE)
            season.calibration = season.calibration if season is seasons[0] else first
            season.look(ROD_AT_12)
            season.terrain(FIELD, subbands=2)
    right, wrong = seasons[0].stored(), seasons[1]
    assert worst_db(wrong.stored()[-1], right[-1]) > 0.5
    amended = wrong.amend("--calibration", 3)
    assert_alike(amended, right)
    assert amended[0].calibration_id == right[0].calibration_id


@long
@pytest.mark.parametrize(("loop_dbsm", "steady_m"), [(None, None), (0, None), (None, 0.3)])
def test_drift_is_spread_between_spheres(tmp_path, loop_dbsm, steady_m):
    def drift(hour):
        gains = {"drift": 0.02 + 0.1j, "receive_h_drift": -0.015 + 0.06j}
        season.hour = hour
        season.change(**{key: np.exp(rate * hour) for key, rate in gains.items()})
        season.capture_background()

    radar = replace(RADAR, loop_dbsm=loop_dbsm)
    with Season(tmp_path, radar, calibration={"drift_range_m": steady_m}) as season:
        season.calibrate()
        for hour in 2, 5, 9:
            drift(hour)
            season.look(ROD_AT_12)
        drift(10)
        season.capture("sphere", [target("sphere", **SPHERE)], diameter_m=0.254)
        season.look(ROD_AT_12)

    def errors(records):
        truth = ROD_AT_12.scattering(records[0].frequency_hz)
        return np.array([abs(it.s - truth).max() / abs(truth).max() for it in records])

    assert errors(season.stored()).min() > 0.05 or steady_m
    season.amend("--spread-drift")
    # The closing sphere was mistyped too, and mending it reaches back before its own span.
    words = "--since", "2026-05-01T09:30", "--sphere-diameter-m", 0.3048, "--reason", "12 inches"
    assert season.cli("amend", *words) == 0
    assert errors(season.stored()).max() < 10 ** (LIMIT_DB / 20) - 1


@long
def test_a_fault_between_two_spheres_is_not_taken_for_drift(tmp_path):
    with Season(tmp_path) as season:
        season.calibrate()
        for hour, gain in (5, 1.2), (6, 0.7), (10, 1.44):
            season.hour = hour
            season.change(receive_h_drift=gain)
            season.capture_background()
            season.look(ROD_AT_12)
        season.capture("sphere", [target("sphere", **SPHERE)], **SPHERE)
    assert all("reflection_changed" in each.flags for each in season.stored())
    amended = season.amend("--spread-drift")
    assert ["reflection_changed" in each.flags for each in amended] == [False, True, False]


@long
def test_a_smaller_sphere_in_the_span_is_not_amended_by_accident(tmp_path, capsys):
    with Season(tmp_path) as season:
        season.calibrate(diameter_m=0.254)
        season.look(ROD_AT_12)
        season.capture("sphere", [target("sphere", diameter_m=0.2)], diameter_m=0.2)
    assert season.cli("amend", *SINCE, "--sphere-diameter-m", 0.3048, "--reason", "12 inches") == 1
    assert "several diameters, 0.2 to 0.254 m" in capsys.readouterr().err


@long
def test_an_echo_beyond_what_was_kept_is_flagged(tmp_path):
    wrong = day(tmp_path, typed={"height_m": 3})
    published, amended = wrong.stored()[-1], wrong.amend("--height-m", 10)[-1]
    assert "amendment_incomplete" in amended.flags
    assert (amended.height_m, amended.sigma0_db) == (3, published.sigma0_db)


def high_pass(beat_hz):
    return 1 / (1 + (2e5 / np.maximum(abs(beat_hz), 1)) ** 2)


@long
def test_a_filter_is_read_at_the_true_beat_whatever_was_typed(tmp_path):
    beat_hz, table = np.geomspace(1e3, 3e5, 60), tmp_path / "if.csv"
    rows = np.c_[beat_hz, 20 * np.log10(high_pass(beat_hz))]
    np.savetxt(table, rows, "%.3f", ",", header="beat_hz,gain_db", comments="")
    radar = replace(RADAR, waveform="fmcw", sweep_s=1e-3, if_response=high_pass)

    def measured(name, sphere=None, late=False, **typed):
        filtered = typed | {"if_response": str(table)}
        with Season(tmp_path / name, radar, radar=typed if late else filtered) as season:
            season.calibrate(**sphere or {})
            season.sections["radar"] = filtered
            season.terrain(replace(FIELD, height_m=4), subbands=2)
        return season

    right = measured("right").stored()
    assert worst_db(measured("cables", range_offset_m=1.3).stored()[0], right[0]) < LIMIT_DB
    assert worst_db(measured("late", late=True).stored()[0], right[0]) < LIMIT_DB
    assert_alike(measured("range", {"range_m": 9.6}).amend("--sphere-range-m", 10), right)


@long
def test_a_first_pattern_corrects_the_near_field_of_a_point_target(tmp_path):
    radar, path = replace(RADAR, antenna=Dish(0.6)), tmp_path / "dish.csv"
    write_pattern(radar, path)

    def measured(name, **antenna):
        with Season(tmp_path / name, radar, antenna={"diameter_m": 0.6} | antenna) as season:
            season.calibrate()
            season.look(target("sphere", diameter_m=0.1, range_m=4.0))
        return season

    right, wrong = measured("right", pattern=str(path)).stored(), measured("wrong")
    assert worst_db(wrong.stored()[0], right[0]) > 1
    assert_alike(wrong.amend("--pattern", path), right)


def test_what_was_left_with_a_wrong_sphere_is_flagged_until_it_is_amended(tmp_path):
    season = day(tmp_path, {"diameter_m": 0.254})
    season.amend(*(right := ("--sphere-diameter-m", 0.3048)))
    with season:
        season.look(ROD_AT_12)
    assert season.cli("export", "--output", tmp_path / "all.csv") == 0
    with (tmp_path / "all.csv").open() as file:
        flagged = [
            (row["amendments"], "sphere_wrong" in row["flags"]) for row in csv.DictReader(file)
        ]
    assert flagged[-1] == ("", True)
    assert not any(is_flagged for ids, is_flagged in flagged if ids)
    assert "sphere_wrong" in season.stored(original=True)[-1].flags  # as it was published
    assert not any("sphere_wrong" in it.flags for it in season.amend(*right))


def test_an_amendment_of_some_records_flags_the_others_until_it_is_undone(tmp_path):
    season = day(tmp_path, {"diameter_m": 0.254})
    records = season.amend("--sphere-diameter-m", 0.3048, "--kind", "terrain")
    assert {(it.topic, "sphere_wrong" in it.flags) for it in records} == {
        ("matrix", True),
        ("terrain", False),
    }
    assert season.cli("amend", "--undo", 1) == 0
    assert not any("sphere_wrong" in it.flags for it in season.stored())


@pytest.mark.parametrize("second_m", [0.254, 0.3])
def test_records_left_with_a_superseded_sphere_are_flagged(tmp_path, monkeypatch, second_m):
    season = day(tmp_path, {"diameter_m": 0.254})
    season.amend("--sphere-diameter-m", 0.3048)
    season.amend("--sphere-diameter-m", second_m, "--kind", "terrain")
    monkeypatch.chdir(season.state / "archive")
    flagged = {it.topic: "sphere_wrong" in it.flags for it in read_records(Path())}
    assert flagged == {"matrix": True, "terrain": False}


@long
def test_a_running_daemon_learns_that_its_sphere_was_another(rig):
    rig.show([])
    rig.controller.capture("background")
    rig.show([target("sphere", **SPHERE)])
    rig.controller.capture("sphere", diameter_m=0.254, range_m=RANGE_M)
    assert "sphere_wrong" not in rig.matrix().flags
    wait_for(lambda: count_records(rig.folder / "state"), "the archive")
    words = "--since", "2020-01-01", "--sphere-diameter-m", 0.3048, "--reason", "12 inches"
    assert rig.cli("amend", *words).returncode == 0
    wait_for(lambda: "sphere_wrong" in rig.matrix().flags, "the flag")
    assert "sphere was another" in rig.status()["health"]["readings"]["calibration"]["advice"]
    assert "sphere was another" in rig.cli("doctor").stdout
    recording, table = rig.cli("record", "--sweeps", 32).stdout.strip(), rig.folder / "again.csv"
    assert rig.cli("process", recording, "--output", table).returncode == 0
    assert "sphere_wrong" in table.read_text().splitlines()[-1]
    rig.controller.capture("sphere", **SPHERE, range_m=RANGE_M)
    assert "sphere_wrong" not in rig.matrix().flags


def test_a_sphere_that_was_captured_again_is_not_called_wrong(tmp_path, capsys):
    season = day(tmp_path, {"diameter_m": 0.254})
    with season:
        season.calibrate()
        season.look(ROD_AT_12)
    assert not any("sphere_wrong" in it.flags for it in season.amend("--sphere-diameter-m", 0.3048))
    assert "still in force" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "amendment, options, flags",
    [
        (["--beamwidth-deg", 6], {}, ["amendment_not_applied"]),
        (["--beamwidth-deg", 6], {"beamwidth_deg": 6}, []),
        (["--height-m", 10.2], {}, ["amendment_not_applied"]),
        (["--height-m", 10.2], {"measurement": {"height_m": 10.2}}, []),
        (["--height-m", 10.2], {"measurement": {"height_m": 10.1}}, ["amendment_not_applied"]),
        (["--incidence-offset-deg", 0.5], {}, ["amendment_not_applied"]),
        (["--incidence-offset-deg", 0.5], {"measurement": {"incidence_deg": 40.5}}, []),
        (["--bad"], {}, ["marked_bad"]),
        (["--bad", "--kind", "matrix"], {}, []),
        (["--bad", "--until", "2026-05-01T00:30"], {}, []),
    ],
)
def test_a_recording_is_flagged_until_it_is_given_what_was_amended(
    tmp_path, monkeypatch, amendment, options, flags
):
    monkeypatch.setattr("time.time_ns", lambda: START_NS + 2 * HOUR_NS)
    season = day(tmp_path)
    season.hour, where = 1, {"height_m": 10, "incidence_deg": 40}
    about = {
        "configuration": load_config(season.config_path).model_dump(mode="json"),
        "measurement": {"mode": "terrain", "sweeps": 1, "looks": 64} | where,
        "calibration_id": season.calibration.id,
        "lead_in": 63,
    }
    writer = RecordingWriter(tmp_path / "r", block := season.block([FIELD], 64), about)
    writer.add(block)
    writer.close()
    season.amend(*amendment)
    source = open_recording(writer.meta_path, Options(**options))
    (record,) = (it for it in source.records() if it.topic == "terrain")
    assert (record.flags, record.looks, len(source.notes)) == (flags, 64, len(flags))
