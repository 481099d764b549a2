import json
import random
import re
from pathlib import Path

import numpy as np
import pytest

from scatd.web import views
from scatd.web.board import MAX_HISTORY, Board, Viewer

ROOT = Path(__file__).parents[2]


def profile(points):
    power_db = np.full((points, 2, 2), -300.0, np.float32)
    return {"range_m": np.arange(points) * 0.01, "power_db": power_db, "gate_edges_m": [9.0, 11.0]}


def test_a_long_profile_is_thinned_but_keeps_its_echo_in_place():
    record = profile(100_000)
    record["power_db"][1003, 0, 1] = 20
    for near_gate in False, True:
        view = views.profile(record, near_gate)
        vh = view["power_db"]["vh"]
        assert len(vh) <= views.MAX_RANGES
        assert set(vh) == {None, 20}
        assert set(view["power_db"]["hv"]) == {None}
        assert abs(view["first_m"] + vh.index(20) * view["step_m"] - 10.03) <= view["step_m"] / 2


def test_the_meter_takes_the_copolarized_echo_near_the_sphere():
    record = profile(2000)
    record["power_db"][985] = [[30, 0], [0, 30]]
    record["power_db"][1010] = [[0, 50], [50, 0]]
    record["power_db"][1800] = 60
    view = views.aim(record, 10.0)
    assert (view["level_db"], view["range_m"], view["at_edge"]) == (30, 9.85, False)
    assert views.aim(record, 5.0)["level_db"] is None
    assert views.aim(record, 500.0)["range_m"] is None


def test_a_tilted_wire_peaks_at_its_tilt_and_a_sphere_has_no_crosspol_phase():
    def view(s):
        s = np.tile(np.array(s, complex), (1000, 1, 1))
        flat = dict.fromkeys(["rcs_dbsm", "snr_db"], np.zeros((2, 2)))
        hz = np.linspace(9e9, 10e9, 1000)
        return views.matrix(flat | {"frequency_hz": hz, "s": s, "s_error": np.full(s.shape, 1e-3)})

    along = np.array([np.cos(np.radians(30)), np.sin(np.radians(30))])
    wire = view(np.outer(along, along))["signatures"]
    row, column = np.unravel_index(np.argmax(wire["co"]), np.shape(wire["co"]))
    assert (wire["orientation_deg"][column], wire["ellipticity_deg"][row]) == (30, 0)
    sphere = view([[1, 1e-3], [0, 1j]])
    assert sphere["rcs_dbsm"]["vv"] == pytest.approx([10.99] * views.MAX_FREQUENCIES)
    assert set(sphere["rcs_dbsm"]["hv"]) == set(sphere["phase_deg"]["vh"]) == {None}
    assert set(sphere["phase_deg"]["hh"]) == {90}
    assert views.signatures(np.zeros((4, 4))) is None


def test_a_flood_of_records_is_sent_once_a_second_and_a_bad_one_spares_the_rest():
    board = Board()
    viewer, sent = Viewer(board), 0
    for tick in range(1000):
        board.post("profile", profile(50), tick / 100)
        sent += "profile" in viewer.update(["profile"], None, tick / 100)["parts"]
    assert 10 <= sent <= 12
    board.post("matrix", {"s": "nonsense"}, 20)
    board.post("status", {"uptime_s": float("nan")}, 20)
    update = json.loads(json.dumps(viewer.update(["matrix"], None, 20), allow_nan=False))
    assert update["parts"] == {"matrix": None, "status": {"uptime_s": None}}


def test_a_page_that_applies_the_changes_holds_the_history():
    rng, board, held, serial = random.Random(1), Board(), [], 0
    viewer = Viewer(board)
    for second in range(200):
        archived, count = rng.random() < 0.1, rng.choice([0, 1, 3, 40, 600])
        first = serial - rng.randrange(50) if archived else serial
        points = {("run", n): {} for n in range(first, first + count)}
        board.remember(points, older=() if archived else None)
        serial += count
        unchanged = {"keep": len(held), "add": []}
        change = viewer.update(["history"], None, second)["histories"].get("resting", unchanged)
        held = held[len(held) - change["keep"] :] + change["add"]
        assert held == list(board.histories["resting"].values())
        assert len(held) <= MAX_HISTORY
        assert archived or len(change["add"]) <= count


def test_records_at_rest_never_push_out_a_scan_and_an_amended_one_is_sent_again():
    board = Board()
    viewer = Viewer(board)
    board.remember({("run", 0): {"scan": "a1"}, ("run", 1): {"scan": "a1"}})
    board.remember({("run", n): {"scan": None} for n in range(2, 2 * MAX_HISTORY)})
    assert len(viewer.update(["history"], None, 0)["histories"]["scanned"]["add"]) == 2
    board.remember({("run", 1): {"scan": "a1", "amended": True}}, set(board.histories["scanned"]))
    change = viewer.update(["history"], None, 1)["histories"]["scanned"]
    assert [it.get("amended") for it in change["add"]] == [None, True]


def test_no_script_parses_text_as_html():
    for path in (ROOT / "daemon/scatd/web/static").glob("*.js"):
        assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|eval\(", path.read_text())
