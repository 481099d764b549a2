"""Other programs' samples: read if laid out as declared, and else refused or flagged."""

import json
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest

from scatd.config import Config, parse
from scatd.files.raw import RawFile
from scatd.files.sigmf import Recording
from scatd.offline.inputs import find
from scatd.offline.layout import LayoutCheck
from scatd.offline.recorded import open_recording
from scatd.offline.source import Options
from scatd.store.state import Store
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Instrument
from scatd_protocol import Refused
from support.bench import Bench
from support.rig import ROD, target

SCENES = {
    "corner": [target("trihedral", edge_m=0.2)],
    "swaying": [replace(target("cylinder", **ROD), sway_m=0.01)],
    "ground": [Ground(6, 30, -8, -10, -25)],
}
RADARS = {
    "stepped": Instrument(samples=128, datatype="cf32_le"),
    "noisy": Instrument(samples=128, datatype="cf32_le", noise_dbsm=-5, seed=2, electronics=3),
    "real": Instrument(samples=256, waveform="fmcw", datatype="rf32_le", electronics=1),
    "pulsed": Instrument(
        samples=256, waveform="pulsed", datatype="cf32_le", pulse_s=4e-8, sample_rate_hz=1.25e9
    ),
}


def recorded(radar, scene, sweeps=6):
    """The bench, and its sweeps as [sweep, row, sample, component]."""
    bench = Bench(radar, capture_sweeps=16)
    bench.capture_background()
    return bench, bench.block(scene, sweeps).samples.reshape(sweeps, 4, radar.samples, -1)


def doubted(path, bench, samples, most_bytes=2**20):
    samples.tofile(path := path / "a.raw")
    parameters = bench.parameters()
    file = RawFile(path, parameters.config, bench.instrument.datatype)
    check = LayoutCheck.of(file, parameters.frontend, bench.background.response)
    return [it.alignment_unknown for it in check(file.blocks(bench.instrument.samples, most_bytes))]


def judge(tmp_path, radar, scene):
    bench, sweeps = recorded(radar, scene)
    stream = sweeps.reshape(-1, sweeps.shape[-1])
    assert doubted(tmp_path, bench, sweeps) == [False]
    wrongs = [sweeps.swapaxes(1, 2), sweeps[:, :, :-1], sweeps[:, ::-1]]
    wrongs += [stream[k * radar.samples // 2 :] for k in range(1, 8)]
    for index, wrong in enumerate(wrongs):
        with suppress(Refused):
            assert doubted(tmp_path, bench, wrong) == [True], index


@pytest.mark.parametrize("radar", RADARS)
def test_no_wrong_layout_passes_and_the_right_one_does(tmp_path, radar):
    judge(tmp_path, RADARS[radar], SCENES["corner"])


@pytest.mark.long
@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize("scene", SCENES)
def test_so_for_other_scenes_and_antennas(tmp_path, radar, scene):
    for seed in range(5):
        judge(tmp_path, replace(RADARS[radar], seed=seed, electronics=seed), SCENES[scene])


def test_refusals_name_the_fault(tmp_path):
    bench, sweeps = recorded(RADARS["stepped"], SCENES["corner"])
    stream = sweeps.reshape(-1, 2)
    for cause, wrong in {
        "channels are interleaved": sweeps.swapaxes(1, 2),
        "begins on the vh row": stream[128:],
        "about 118 samples": stream[10:],
        "rows of 127": sweeps[:, :, :-1],
    }.items():
        with pytest.raises(Refused, match=cause):
            doubted(tmp_path, bench, wrong)


def test_a_converters_offset_does_not_hide_a_late_start(tmp_path):
    bench, sweeps = recorded(RADARS["real"], [])
    offset = 3 * abs(sweeps).max()
    bench.background = replace(bench.background, response=bench.background.response + 2 * offset)
    with pytest.raises(Refused, match="hv row"):
        doubted(tmp_path, bench, sweeps.ravel()[512:] + offset)


@pytest.mark.parametrize("fault", ["swap_iq", "falling", "unsettled"])
def test_a_declared_oddity_is_no_wrong_layout(tmp_path, fault):
    bench, sweeps = recorded(RADARS["stepped"], SCENES["corner"])
    if fault == "swap_iq":
        bench.sections, sweeps = {"digitizer": {"swap_iq": True}}, sweeps[..., ::-1]
    elif fault == "falling":
        bench.sections, sweeps = {"radar": {"start_hz": 10e9, "stop_hz": 9e9}}, sweeps[:, :, ::-1]
    else:
        bench.sections = {"radar": {"skip_samples": [8, 0]}}
        bench.capture_background()
        sweeps[:, :, :8] = 0
    assert doubted(tmp_path, bench, sweeps) == [False]


def test_samples_lost_midway_cost_only_what_follows(tmp_path):
    bench, sweeps = recorded(RADARS["stepped"], SCENES["corner"], 17)
    stream = np.delete(sweeps.reshape(-1, 2), slice(5900, 5940), axis=0)
    assert doubted(tmp_path, bench, stream, sweeps[:4].nbytes) == [False, False, True, True]


@pytest.mark.parametrize("turn", [1, 32])
def test_raw_samples_of_two_receivers(tmp_path, turn):
    z = np.arange(3 * 4 * 32 * 2, dtype="<i2").reshape(3, 2, 2, 64)
    h, v = z[:, 1].reshape(-1, 2 * turn), z[:, 0].reshape(-1, 2 * turn)
    np.stack([h, v], axis=1).tofile(path := tmp_path / "a.bin")
    stream = {"format": "gnuradio", "datatype": "ci16_le", "receivers": "h,v", "interleave": turn}
    radar = {"start_hz": 1e9, "stop_hz": 2e9, "samples": 32}
    config = parse(Config, {"radar": radar, "digitizer": stream | {"sample_rate_hz": 64e3}})
    (block,) = RawFile(path, config).blocks(32)
    np.testing.assert_array_equal(block.samples, z)
    assert block.period_ns == 10**6


def test_a_sigmf_pair_in_capitals_with_no_byte_order_is_one_recording(tmp_path):
    meta = {"global": {"core:version": "1.0.0", "core:datatype": "ci16"}, "captures": []}
    (tmp_path / "A.SIGMF-META").write_text(json.dumps(meta))
    np.arange(64, dtype="<i2").tofile(tmp_path / "A.SIGMF-DATA")
    for named in [tmp_path], sorted(tmp_path.iterdir()), [tmp_path / "A.SIGMF-DATA"]:
        (found,) = find(named, [], has_config=True).inputs.values()
        (block,) = Recording(found.paths[0]).blocks(8)
        assert block.samples.ravel().tolist() == list(range(64))


@pytest.mark.parametrize("has_echo", [True, False])
def test_raw_samples_take_the_calibration_in_force(tmp_path, has_echo):
    bench = Bench(Instrument(samples=101), capture_sweeps=16, storage={"directory": tmp_path})
    bench.clutter = bench.clutter[: int(has_echo)]
    bench.capture_background()
    with closing(Store(tmp_path)) as store:
        store.change("a test", "the sky", background=replace(bench.background, id=""))
        bench.background = store.state.background
        store.change("a test", "a sphere", calibration=replace(bench.capture_sphere(), id=""))
    bench.block([target("sphere", diameter_m=0.2)], 4).samples.tofile(tmp_path / "a.bin")
    source = open_recording(tmp_path / "a.bin", Options({"sweeps": 4}, bench.parameters().config))
    record = next(it for it in source.records() if it.topic == "matrix")
    assert record.rcs_dbsm[0, 0] == pytest.approx(10 * np.log10(np.pi * 0.1**2), abs=0.1)
    assert ("alignment_unknown" in record.flags) != has_echo
