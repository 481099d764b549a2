import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scatd.captures import known
from scatd.store import documents, history
from scatd.store.state import State, Store
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.bench import Bench
from support.rig import ROD, target
from support.trials import unequal

TECHNIQUES_RADAR = {
    "stop_hz": 9.4e9,
    "samples": 64,
    "noise_dbsm": -75,
    "crosstalk": unequal,
    "loop_dbsm": 0,
}
SAMPLE = Path(__file__).parent / "samples/v1"


@pytest.fixture(scope="module")
def entry():
    return replace(Bench().calibrate().calibration, id="")


def reopened(store):
    store.close()
    return Store(store.directory)


def test_the_format_1_sample_opens_whole(tmp_path):
    state = Store(shutil.copytree(SAMPLE, tmp_path / "state")).state
    assert state.settings["range_m"] == 12.5
    assert state.background.response.shape == (2, 2, 201)
    assert state.calibration.summary()["crosstalk_db"] == pytest.approx(-25, abs=1)
    bench = Bench()
    bench.calibration, bench.background = state.calibration, state.background
    assert bench.error(target("cylinder", **ROD)) < 0.004


def test_the_format_1_samples_of_the_other_kinds_open_whole():
    directory, bench = SAMPLE.with_name("v1-techniques"), Bench(Instrument(**TECHNIQUES_RADAR))
    skewed, general = (history.read_calibration(directory, number) for number in "12")
    observations = history.read_observations(directory, [])
    again = known.calibration_from(observations, general.setup)
    np.testing.assert_allclose(again.details()["gain"], general.details()["gain"])
    assert skewed.calibration.skew
    assert len(general.calibration.neighbours) == 7
    assert history.show_calibration(directory, "1")["checks"][0]["passed"]
    assert documents.Shelf(directory / "captures").whole().popitem()[1]["loop"].shape == (64,)
    bench.change(drift=2j)
    bench.background = history.read_background(directory, "1")
    for bench.calibration in skewed, general:
        assert bench.error(target("cylinder", **ROD)) < 0.01


@pytest.mark.parametrize("folder", ["calibrations", "journal"])
@pytest.mark.parametrize("harm", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-1] + b"?"])
def test_damage_falls_back_to_the_last_good_calibration(tmp_path, entry, folder, harm):
    store = Store(tmp_path)
    store.change("test", "first", calibration=entry)
    first = store.state.calibration
    store.change("test", "second", calibration=replace(entry, step="sphere"))
    newest = max((tmp_path / folder).iterdir())
    newest.write_bytes(harm(newest.read_bytes()))
    store = reopened(store)
    assert store.state.calibration.id == first.id
    np.testing.assert_array_equal(
        store.state.calibration.calibration.distortion.gain, entry.calibration.distortion.gain
    )
    assert newest.name in store.problems[0]
    assert newest.with_suffix(".damaged").exists()


def test_a_newer_format_is_refused_and_left_alone(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(documents, "VERSION", 99)
        documents.Shelf(tmp_path / "journal").add({})
    with pytest.raises(Refused, match="Upgrade"):
        Store(tmp_path)
    assert [path.suffix for path in (tmp_path / "journal").iterdir()] == [".scatd"]


def test_one_daemon_to_a_directory(tmp_path):
    store = Store(tmp_path)
    with pytest.raises(Refused, match="another scatd"):
        Store(tmp_path)
    store.close()


def test_the_later_change_wins():
    state = State(settings={"range_m": 7, "gate_m": 3}, file_settings={"range_m": 10, "gate_m": 2})
    edited = {"range_m": 10, "gate_m": 1, "new_key": 5}
    assert state.settings_with(edited) == {"range_m": 7, "gate_m": 1, "new_key": 5}


WRITER = """
import sys, dataclasses, pathlib
from scatd.store.state import Store
store = Store(pathlib.Path(sys.argv[1]))
while True:
    store.change("test", "again", calibration=dataclasses.replace(store.state.calibration, id=""))
    print(store.state.calibration.id, flush=True)
"""


def test_a_kill_while_writing_loses_nothing_acknowledged(tmp_path):
    directory = shutil.copytree(SAMPLE, tmp_path / "state")
    for delay_s in np.random.default_rng(0).uniform(0, 0.02, 3):
        command = [sys.executable, "-c", WRITER, directory]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            acknowledged = [writer.stdout.readline().strip()]
            time.sleep(delay_s)
            writer.kill()
            acknowledged += writer.stdout.read().split()
        store = Store(directory)
        assert store.problems == []
        assert store.state.calibration.id >= acknowledged[-1]
        listed = {each["id"] for each in history.list_calibrations(directory)["calibrations"]}
        assert listed >= set(acknowledged)
        store.close()
