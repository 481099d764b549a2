import json

import numpy as np
import pytest

from scatd.config import Measurement, load_config


def test_init_overwrites_only_when_forced(command, site):
    before = site.read_text()
    code, _, errors = command("init")
    assert (code, site.read_text()) == (1, before)
    assert "--force" in errors
    assert command("init --force")[0] == 0
    assert load_config(site).control.endpoint == "tcp://127.0.0.1:5552"


def test_run_exits_78_for_a_bad_configuration(command, site):
    site.write_text(site.read_text().replace("samples", "sample"))
    code, _, errors = command("run")
    assert code == 78
    assert f"{site}: [radar] sample is not a known key; the nearest is samples" in errors


def test_status_fits_80_columns_and_keeps_brackets(command, stand_in, status):
    stand_in.answer(status)
    code, output, _ = command("status")
    assert code == 0
    assert max(map(len, output.splitlines())) <= 80
    for fact in ("12 lost", "10 min old", "sign unresolved", status["last_rejection"]):
        assert fact in output
    assert json.loads(command("status --json")[1]) == status


def test_set_offers_every_key_and_sends_only_those_given(command, stand_in, status):
    assert all(f"--{k.replace('_', '-')}" in command("set -h")[1] for k in Measurement.model_fields)
    stand_in.answer(status)
    assert command("set --range-m 12.5 --sweeps 8")[0] == 0
    assert stand_in.requests == [("set", {"range_m": 12.5, "sweeps": 8})]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("set --range-m 1,5", "decimal point"),
        ("set --gate-m nan", "finite"),
        ("set --sweeps 1.000", "digits"),
        ("capture sphere --diameter-m 30cm", "without a unit"),
        ("--config x status", "goes last"),
    ],
)
def test_a_bad_command_line_is_explained(command, line, hint):
    code, _, errors = command(line)
    assert code == 2
    assert hint in errors


@pytest.mark.parametrize(
    ("line", "sent"),
    [
        ("background --sweeps 32", {"sweeps": 32}),
        ("sphere --diameter-m 0.3 --afresh", {"diameter_m": 0.3, "afresh": True}),
        ("trihedral --edge-m 0.5 --technique iact", {"edge_m": 0.5, "technique": "iact"}),
        (
            "sign --tilt-deg -45 --diameter-m 0.01 --length-m 0.3",
            {"tilt_deg": -45, "diameter_m": 0.01, "length_m": 0.3},
        ),
        ("depolarizer --range-m 9", {"range_m": 9}),
    ],
)
def test_a_capture_shows_progress_then_its_verdict(command, stand_in, line, sent):
    stand_in.replies.append({"state": "working", "done": 16, "total": 32})
    stand_in.answer({"summary": "Stored.", "notes": ["A note."], "calibration": None})
    code, output, errors = command(f"capture {line}")
    assert (code, output) == (0, "Stored.\nA note.\n")
    assert "16 of 32 sweeps" in errors
    assert stand_in.requests == [("capture", {"target": line.split()[0]} | sent)]


def test_a_refusal_gives_reason_and_remedy(command, stand_in):
    stand_in.replies.append({"state": "refused", "reason": "busy", "remedy": "Wait."})
    assert command("capture background --clear") == (1, "", "scatd: busy\nWait.\n")
    assert stand_in.requests == [("clear_background", {})]


def test_the_list_marks_the_current_calibration(command, stand_in, summary):
    older = summary | {"id": "0006-11aa", "crosspol_calibrated": False}
    stand_in.answer({"current": summary["id"], "calibrations": [older, summary]})
    _, first, second, _ = command("calibration list")[1].splitlines()
    assert first.startswith("  0006-11aa  2023-11-14 22:13")
    assert first.endswith("sign, cross-pol")
    assert second.startswith("* 0007-3f2a")


def test_show_gives_gains_relative_to_vv_and_strict_json(command, stand_in, summary):
    arrays = {
        "frequency_hz": np.linspace(9e9, 10e9, 21),
        "crosstalk": np.full(21, 0.1j),
        "gain": np.tile([[10, 1j], [-10j, 100]], (21, 1, 1)),
    }
    stand_in.answer(summary | arrays | {"radar": {}, "notes": [], "snr_db": float("inf")})
    last_row = " ".join(command("calibration show 7")[1].splitlines()[-1].split())
    assert last_row == "10.0000 -20.00 90° 20.00 0° -20.00 90° 0.00 -90° 20.00 0°"
    shown = json.loads(command("calibration show --json")[1])
    assert (shown["crosstalk"][0], shown["snr_db"]) == ([0, 0.1], None)
    assert "Now using calibration 0007-3f2a" in command("calibration use 7")[1]
    assert [args for _, args in stand_in.requests] == [{"id": "7"}, {}, {"id": "7"}]


@pytest.mark.parametrize("line", ["status", "watch", "capture background", "calibration use 1"])
def test_with_no_daemon_a_command_says_what_to_check(command, site, monkeypatch, line):
    monkeypatch.setattr("scatd.cli.remote.PATIENCE_S", 0.02)
    monkeypatch.setattr("scatd.cli.watch.PATIENCE_S", 0.02)
    code, _, errors = command(line)
    assert code == 69
    assert "scatd run" in errors
    assert str(site) in errors


def test_with_no_daemon_the_history_comes_from_disk(command, site, monkeypatch):
    monkeypatch.setattr("scatd.cli.remote.PATIENCE_S", 0.02)
    code, output, errors = command("calibration list --json")
    assert (code, json.loads(output)) == (0, {"current": None, "calibrations": []})
    assert f"read from {site.parent / 'state'}" in errors
    assert "no calibration yet" in command("calibration show")[2]
