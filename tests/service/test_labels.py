from scatd.store.notes import read_notes
from support.rig import SPHERE, Rig, target


def test_idle_makes_no_records_and_labels_and_notes_outlive_a_kill(tmp_path):
    with Rig(tmp_path, measurement={"mode": "idle"}) as rig:
        rig.calibrate(sign=False)
        rig.show([target("sphere", **SPHERE)])
        assert rig.profile().gate_edges_m is None
        assert rig.status()["next_serial"] == 0

        rig.controller.request("set", site=" Sodankylä ", plot="=A1")
        assert rig.cli("note", "rain", "began").returncode == 0
        refused = rig.cli("set", "--site", "two\nlines")
        assert refused.returncode and "one line" in refused.stderr
        rig.restart()
        rig.controller.request("set", mode="point")
        labels = {"site": "Sodankylä", "plot": "=A1", "note": ""}
        assert rig.matrix().labels == labels
        (note,) = rig.controller.request("notes")["notes"]
        assert (note["text"], note["labels"]) == ("rain began", labels)
        assert read_notes(tmp_path / "state")["notes"] == [note]
