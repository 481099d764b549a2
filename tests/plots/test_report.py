import re
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from scatd.calibration.distortion import Distortion
from scatd.calibration.observe import observe
from scatd.captures import known
from scatd.captures.requests import VerifyRequest
from scatd.cli.main import main
from scatd.plots import calibration as figures
from scatd.plots import evidence
from scatd.store.history import CHECKS
from scatd.store.state import Store
from support.bench import Bench
from support.rig import RANGE_M, ROD, SPHERE, target

HOSTILE = '<script>alert("$x^$")</script><img src=x>'
HOUR_NS = 3600 * 10**9


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if re.search("href|src", key)]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def made():
    """A calibration, its sphere's raw capture, the background, and a check."""
    bench = Bench().calibrate()
    entry, rod = replace(bench.calibration, id=""), target("cylinder", **ROD)
    echo = observe(bench.collect([rod]).responses(bench.background, None), RANGE_M, entry.gate_m)
    order = VerifyRequest(target="verify", shape="cylinder", **ROD)
    check = known.check(order, entry, echo, RANGE_M)
    raw = bench.collect([target("sphere", **SPHERE)]).raw()
    return entry, raw, replace(bench.background, id=""), check | {"t_ns": entry.t_ns}


@pytest.fixture
def store(tmp_path):
    radar = "[radar]\nstart_hz = 9e9\nstop_hz = 10e9\nsamples = 201\n"
    (tmp_path / "scatd.toml").write_text(f'{radar}[storage]\ndirectory = "{tmp_path}/state"\n')
    store = Store(tmp_path / "state")
    yield store
    store.close()


def keep(store, entry, **changes):
    store.change("test", "capture", calibration=replace(entry, id="", **changes))
    return store.state.calibration


def drifted(entry, hours, gain):
    distortion = entry.calibration.distortion
    distortion = replace(distortion, gain=distortion.gain * gain)
    calibration = replace(entry.calibration, distortion=distortion).flipped()
    t_ns = entry.reference_t_ns + hours * HOUR_NS
    return replace(entry, reference_t_ns=t_ns, calibration=calibration)


def report(store, *words, name="report.html"):
    folder = store.directory.parent
    return main(["report", *words, f"--output={folder / name}", f"--config={folder}/scatd.toml"])


def test_the_page_stands_alone_and_stored_text_stays_text(store, made, tmp_path):
    entry, raw, background, check = made
    store.change("test", "background", background=background)
    store.keep_raw(raw)
    keep(store, drifted(entry, -5, [[1.1], [1j]]))
    background_id = store.state.background.id
    entry = keep(store, entry, notes=[HOSTILE], reference=HOSTILE, background_id=background_id)
    store.note("test", "", f"{CHECKS}/{entry.id}", check | {"target": HOSTILE, "passed": False})
    assert report(store) == 0
    page = Parsed(tmp_path / "report.html")
    assert page.tags.count("svg") == 5
    assert not {"script", "img", "link"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert page.text.count(HOSTILE) == 4
    assert "The latest check FAILED" in page.text


def test_what_is_missing_is_said(store, made, tmp_path):
    lacking = {"technique": "iact", "sign_resolved": False, "cross_ratio": None}
    keep(store, made[0], calibration=replace(made[0].calibration, **lacking), gate_m=None)
    keep(store, made[0], setup=made[0].setup | {"samples": 401})
    next((store.directory / "calibrations").glob("0002*")).write_text("rot")
    assert report(store, "1") == 0
    text = Parsed(tmp_path / "report.html").text
    for words in ("has no C", "unresolved", "assumed", "not in the store", "not been checked"):
        assert words in text
    assert "damaged: 1" in text


def test_drift_reads_a_known_change_whatever_the_sign(store, made):
    receive = np.array([[10 ** (1 / 20)], [10 ** (1.5 / 20) * np.exp(1j * np.radians(7))]])
    for _ in range(2):  # as a sphere and then its sign
        keep(store, drifted(made[0], 2, receive))
    keep(store, drifted(made[0], 3, 5), setup=made[0].setup | {"samples": 401})
    drift = evidence.drift(store.directory, keep(store, made[0]))
    own, later = drift.changes
    assert (own.level, own.copol, drift.other_settings) == pytest.approx((1, 1, 1))
    balance = receive[1, 0] / receive[0, 0]
    assert (later.level, later.copol) == pytest.approx((receive[0, 0], balance))
    assert (later.crosspol, later.crosstalk_change) == pytest.approx((1 / balance, 0))


@pytest.mark.parametrize(("range_m", "gate_m"), [(RANGE_M, None), (None, None)])
def test_the_profile_peaks_at_the_sphere(store, made, range_m, gate_m):
    entry, raw, background, _ = made
    store.change("test", "background", background=background)
    store.keep_raw(raw)
    store.keep_raw(raw | {"t_ns": 1, "samples": 0 * raw["samples"]})
    entry = replace(entry, background_id=store.state.background.id)
    found = evidence.reference_profiles(store.directory, entry)
    peak = (found.power - found.background)[:, 0, 0].argmax()
    assert found.range_m[peak] == pytest.approx(RANGE_M, abs=0.2)
    assert len(figures.profile(found, range_m, gate_m).axes) == (2 if range_m else 1)


def test_gain_phases_are_drawn_without_the_delay():
    frequency_hz = np.linspace(9e9, 10e9, 201)
    turns = (frequency_hz - 9.5e9)[:, None, None] * np.array([[3e-9, 8e-9], [-2e-9, 20e-9]])
    gain = 10 * np.exp(1j * np.radians(40) - 2j * np.pi * turns)
    distortion = Distortion.single_antenna(frequency_hz, gain, np.zeros(201))
    level, phase, _ = figures.gains(distortion, np.full(gain.shape, 0.01)).axes
    assert np.array([line.get_ydata() for line in level.lines]) == pytest.approx(20)
    assert np.array([line.get_ydata() for line in phase.lines]) == pytest.approx(40)


def test_refusals_name_the_cause_and_write_nothing(store, made, tmp_path, capsys, monkeypatch):
    assert report(store) == 1
    keep(store, made[0])
    monkeypatch.setattr("scatd.plots.report.report", lambda *_: "")  # drawing is slow
    assert report(store, "9") == report(store, name="scatd.toml") == 1
    assert report(store, name="absent/report.html") == 1
    monkeypatch.delitem(sys.modules, "scatd.plots.report")
    monkeypatch.setitem(sys.modules, "scatd.plots.page", None)
    assert report(store) == 1
    causes = ("no calibration in", "no calibration '9'", ".html", "cannot be written", "[plot]")
    for cause, line in zip(causes, capsys.readouterr().err.split("scatd: ")[1:], strict=True):
        assert cause in line
    assert {path.name for path in tmp_path.iterdir()} == {"scatd.toml", "state"}
