"""A real file system fills up under a running daemon."""

import contextlib
import os
import subprocess

import pytest

from scatd.simulation.processes import wait_for
from scatd.store import history
from scatd.store.archive import read_records, read_runs
from scatd_protocol import Refused
from support.rig import SPHERE, Rig, target

pytestmark = pytest.mark.long


@pytest.fixture(params=["tmpfs", "ext4"])
def card(request, tmp_path):
    folder, image = tmp_path / "card", tmp_path / "card.img"
    folder.mkdir()
    commands = {
        "tmpfs": [["mount", "-t", "tmpfs", "-o", "size=96m", "tmpfs", folder]],
        "ext4": [["mkfs.ext4", "-qm0", image, "112m"], ["mount", "-o", "loop", image, folder]],
    }
    try:
        for command in commands[request.param]:
            subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        pytest.skip(f"this user may not make and mount a file system: {error}")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(card):
    with (card / "ballast").open("ab", buffering=0) as file:
        for size in 2**20, 2**10:
            with contextlib.suppress(OSError):
                while file.write(bytes(size)):
                    pass
            os.fsync(file.fileno())


def reading(rig, name, status):
    def probe():
        found = rig.status()["health"]["readings"][name]
        return found["status"] == status and found

    return wait_for(probe, f"{name} to be {status}", 40)


def test_measuring_goes_on_changes_are_refused_and_no_record_is_lost(card, tmp_path):
    directory = card / "state"
    sections = {"storage": {"directory": str(directory)}, "archive": {"commit_s": 0.1}}
    with Rig(tmp_path, rate_hz=300, health={"min_free_mb": 20}, **sections) as rig:
        calibration_id = rig.calibrate(sign=False)["calibration"]["id"]
        reading(rig, "archive", "ok")
        fill(card)
        assert "Make room" in reading(rig, "archive", "fault")["advice"]
        reading(rig, "disk", "fault")
        for command, arguments in [
            ("set", {"sweeps": 8}),
            ("capture", {"target": "sphere", **SPHERE}),
            ("capture", {"target": "verify", "shape": "sphere", **SPHERE}),
            ("record", {"sweeps": 10}),
        ]:
            with pytest.raises(Refused, match=r"No space left|min_free_mb"):
                rig.controller.request(command, **arguments)
        while_full = rig.matrix()
        assert (while_full.calibration_id, while_full.sweeps) == (calibration_id, 32)

        (card / "ballast").unlink()
        reading(rig, "archive", "ok")
        assert rig.stop() == 0
        (run,) = read_runs(directory)
        serials = [it.fields["serial"] for it in read_records(directory)]
        assert serials == list(range(run.next_serial))
        assert while_full.fields["serial"] in serials

        fill(card)
        rig.start()
        rig.show([target("sphere", **SPHERE)])
        assert rig.matrix().calibration_id == calibration_id
        reading(rig, "archive", "fault")
        exported = tmp_path / "rescued.csv"
        rescue = rig.cli("export", "--format", "csv", "--output", exported)
        assert rescue.returncode == 0, rescue.stderr
        assert calibration_id in exported.read_text()

        (card / "ballast").unlink()
        fresh = rig.controller.capture("sphere", **SPHERE)["calibration"]
        reading(rig, "archive", "ok")
        assert rig.stop() == 0
    listed = history.list_calibrations(directory)["calibrations"]
    assert [it["id"] for it in listed] == [calibration_id, fresh["id"]]
    assert not [*directory.rglob("*draft*"), *directory.rglob("*damaged*")]
