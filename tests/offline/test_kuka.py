"""Measured sweeps. The figures to match are KuKaPy's, for a gate of 1.54 to 1.73 m."""

import struct
from pathlib import Path

import numpy as np
import pytest
import xarray

from scatd.cli.main import main
from scatd.config import load_config
from scatd.dsp.reflection import Reflection
from scatd.files.kuka import read_matrices
from scatd.offline.kuka.source import open_kuka
from scatd.offline.source import Options
from scatd.processing.screen import Screen
from scatd.simulation import processes
from scatd_hw.digitizer.block import Block
from scatd_protocol import Refused, Subscriber, Terrain
from support.rig import run_scatd

FOLDER = Path(__file__).parents[3] / "shared/data/kuka"
KUKA, MATRICES = sorted(FOLDER.glob("*.dat")), tuple(FOLDER.glob("*.cal"))
KUKAPY_DB = {"vv": 6.33, "hv": -30.07, "vh": -29.11, "hh": 7.12}
SWEEP = np.dtype([("header", "u1", 146), ("samples", "<i2", (6, 1250))])
measured = pytest.mark.skipif(not KUKA, reason="the measured KuKa data is not beside this checkout")


def science(source):
    return [record for record in source.records() if record.topic != "profile"]


@measured
def test_levels_correlation_and_phase_are_kukapys():
    options = Options({"above_m": 0, "below_m": 0}, matrices=MATRICES)
    (record,) = science(open_kuka(KUKA[0], options))
    assert record.sigma0_db == pytest.approx(KUKAPY_DB, abs=0.2)
    assert record.copol_correlation == pytest.approx(0.994, abs=0.02)
    # KuKaPy's -16.4° is of the conjugate spectrum.
    assert record.copol_phase_deg == pytest.approx(16.4, abs=2)
    assert record.flags == ["crosstalk_uncorrected", "sign_unresolved"]
    assert (record.source, record.sweeps_screened) == (KUKA[0].name, 0)


@measured
def test_the_skirts_of_the_grounds_echo_are_not_taken_for_the_antennas_own():
    (segment,) = open_kuka(KUKA[0], Options()).segments
    frontend = segment.parameters.frontend
    for block in segment.blocks:
        assert Reflection.find(frontend.waveform, frontend.responses(block.samples[0])) is None


@measured
@pytest.mark.parametrize("first", [1, 2, 3])
def test_no_measured_sweep_is_dropped_however_they_are_framed(first):
    (segment,) = open_kuka(KUKA[0], Options()).segments
    sweeps = np.concatenate([block.samples for block in segment.blocks])
    for length in range(1, 17):
        screen = Screen(segment.parameters.frontend)
        for frame in np.split(sweeps, range(first, len(sweeps), length)):
            screen(Block(0, 0, 0, "ri16_le", [frame], None))
        assert screen.tally == {"all": 66}, length


@measured
@pytest.mark.parametrize("daemon_first", [True, False])
def test_through_the_socket_equals_the_file(tmp_path, daemon_first):
    config = tmp_path / "scatd.toml"
    assert main(["init", "--from", str(KUKA[0]), "--config", str(config)]) == 0
    sections = load_config(config).model_dump(mode="json", exclude_unset=True)
    ports = dict(zip(("digitizer", "publish", "control"), processes.free_ports(3), strict=True))
    sections |= {name: {"endpoint": processes.loopback(port)} for name, port in ports.items()}
    processes.write_config(config, sections)

    def scatd(*words):
        assert main([*map(str, words), "--config", str(config)]) == 0

    if not daemon_first:
        scatd("calibration", "import", KUKA[0], *MATRICES)
    daemon = processes.Child("run", "--config", str(config), log=tmp_path / "log")
    try:
        daemon.wait_until_listening(ports["control"])
        if daemon_first:
            scatd("calibration", "import", KUKA[0])
            scatd("calibration", "import", *MATRICES)
        with Subscriber(sections["publish"]["endpoint"], ["status", "terrain"]) as records:
            records.receive(30)
            scatd("replay", KUKA[0], "--speed", 100)
            live = processes.next_record(records, Terrain, lambda _: True, 30)
        scatd("status")
        scatd("calibration", "show")
    finally:
        daemon.stop()
    (filed,) = science(open_kuka(KUKA[0], Options(matrices=MATRICES)))
    assert live.fields.keys() == filed.fields.keys()
    assert (live.t_ns, live.looks, live.flags) == (filed.t_ns, 66, filed.flags)
    assert live.sigma0_db == pytest.approx(filed.sigma0_db, abs=1e-3)
    assert live.copol_phase_deg == pytest.approx(filed.copol_phase_deg, abs=0.01)


def write_scan(path, angles_deg, height_m, rng):
    """The measured file's headers and loop, over ground of -10 dB made of single scatterers."""
    sweeps = np.resize(np.fromfile(KUKA[0], SWEEP, offset=1090), len(angles_deg))
    wavenumber = 2 * np.pi * (12e9 + 4.8e6 * np.arange(1250)) / 299_792_458
    peak_mw = 10 ** (np.array([-21.7013, -20.6293]) / 10) / (1.5 * 4096 / 1250)  # hh, vv
    gain = 51400 * np.sqrt(peak_mw / 10) * 9.98869**2 / np.sqrt(16.77)
    loop = abs(np.fft.rfft(sweeps["samples"][0, 4] * np.hanning(1250), 4096))[330:].max()
    gain *= 2 * loop / 624.5 / 51400 / np.sqrt(10**-2.43062 / 10) / np.sinc(143 / 1250)
    for index, (sweep, angle_deg) in enumerate(zip(sweeps, angles_deg, strict=True)):
        sweep["header"][8:16] = np.frombuffer(struct.pack("<2L", 1_700_000_000 + index, 0), "u1")
        sweep["header"][72:76] = np.frombuffer(struct.pack("<f", angle_deg), "u1")
        sweep["samples"][:4] = rng.normal(0, 2, (4, 1250))
        tilt, reach = np.radians(angle_deg), np.radians(22)
        cos = rng.uniform(np.cos(reach), 1, 150)
        sin, turn = np.sqrt(1 - cos**2), rng.uniform(0, 2 * np.pi, cos.size)
        down = cos * np.cos(tilt) - sin * np.cos(turn) * np.sin(tilt)
        range_m = height_m / down
        area = 2 * np.pi * (1 - np.cos(reach)) / cos.size * range_m**2 / down
        beam = 0.5 ** ((2 * np.degrees(np.arccos(cos)) / 16.9) ** 2)
        droop = np.sinc((range_m + 2.37) / 31.23)
        echo = np.sqrt(0.1 * area) * beam * droop / range_m**2 * np.exp(1j * turn * 1e3)
        beat = (echo @ np.exp(2j * np.outer(range_m + 2.37, wavenumber))).real
        sweep["samples"][:2] += np.rint(gain[:, None] * beat).astype("<i2")
    path.write_bytes(KUKA[0].read_bytes()[:1090] + sweeps.tobytes())


@measured
def test_a_scan_in_elevation_gives_a_record_for_each_angle(tmp_path):
    angles_deg = [0] * 40 + [5, 10] + [15] * 40 + [30] + [45] * 40
    write_scan(path := tmp_path / "scan.dat", angles_deg, 1.5, np.random.default_rng(1))
    source = open_kuka(path, Options())
    records = science(source)
    assert [(it.incidence_deg, it.looks) for it in records] == [(0, 40), (15, 40), (45, 40)]
    assert "3 sweeps between angles are left out." in source.notes
    for record in records:
        assert record.height_m == pytest.approx(1.5, rel=0.005)
        low_db, high_db = record.sigma0_interval_db["vv"]
        assert low_db - 0.2 < -10 < high_db + 0.2
    with pytest.raises(Refused, match="a record for each angle"):
        open_kuka(path, Options({"incidence_deg": 20}))


@measured
def test_matrices_are_used_from_a_folder_and_mentioned_when_left(tmp_path, capsys):
    assert main(["process", str(FOLDER), "--output", str(tmp_path)]) == 0
    with xarray.open_dataset(next(tmp_path.glob("*.nc"))) as dataset:
        assert dataset.copol_correlation.item() > 0.97
        assert dataset.source.item() == KUKA[0].name
        assert "upper bounds" in dataset.attrs["flags"]
    assert MATRICES[0].name in open_kuka(KUKA[0], Options()).notes[-1]


@pytest.mark.parametrize("text", ["", "(1, 0)" * 15, "(1, 0)" * 16, "(one, 0)" * 16])
def test_a_damaged_cal_file_is_refused(tmp_path, text):
    (path := tmp_path / "ku.cal").write_text(text)
    with pytest.raises(Refused, match=r"ku\.cal"):
        read_matrices(path)


@measured
def test_kuka_agrees_with_the_narrow_beam_formula_on_its_own_header(tmp_path):
    (record,) = science(open_kuka(KUKA[0], Options()))
    assert {"crosstalk_uncorrected", "phase_uncalibrated"} <= set(record.flags)
    assert record.echo_range_m == pytest.approx(1.6, abs=0.015)
    assert (record.looks, record.copol_phase_deg) == (66, None)
    assert record.position["latitude_deg"] == pytest.approx(-67.565, abs=1e-3)

    sweep = np.dtype([("header", "V146"), ("samples", "<i2", (6, 1250))])
    volts = np.fromfile(KUKA[0], sweep, offset=1090)["samples"] / 51400
    window = np.hanning(1250)
    milliwatts = 40 * np.mean(abs(np.fft.rfft(volts * window, 4096) / window.sum()) ** 2, axis=0)
    range_m = np.arange(2049) * 0.025 * 1250 / 4096 - 2.37
    drift = milliwatts[4, range_m > 0].max() / 10**-2.43062
    ratio = milliwatts[1, abs(range_m - 1.85) < 0.45].sum() / 10**-2.06293 / drift
    sigma0 = ratio * 16.77 * 1.6**2 / 9.98869**4 * 8 * np.log(2) / (np.pi * np.radians(16.9) ** 2)
    assert record.sigma0_db["vv"] == pytest.approx(10 * np.log10(sigma0), abs=0.3)

    done = run_scatd("process", KUKA[0], "--output", tmp_path / "ku.nc", "--profiles", "--looks=33")
    assert done.returncode == 0, done.stderr
    with xarray.open_dataset(tmp_path / "ku.nc") as dataset:
        assert dataset.sizes["time"] == 2
    profiles = np.loadtxt(tmp_path / "ku.profiles.csv", delimiter=",", skiprows=1)
    beyond = profiles[profiles[:, 1] > 0.8]
    assert beyond[beyond[:, 2].argmax(), 1] == pytest.approx(1.6, abs=0.02)


def test_another_dat_file_is_not_taken_for_kuka(tmp_path):
    for content in b"", np.random.default_rng(0).bytes(30_000):
        (tmp_path / "x.dat").write_bytes(content)
        with pytest.raises(Refused, match="not a KuKa"):
            open_kuka(tmp_path / "x.dat", Options())
