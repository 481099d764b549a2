import codecs
from pathlib import Path

import pytest

from scatd.config import ConfigError, Measurement, load_config, parse
from scatd.config.endpoints import connectable

RADAR = "[radar]\nstart_hz = 9.0e9\nstop_hz = 10.0e9\nsamples = 401\n"
SAMPLE = f"# Gerät Süd\n{RADAR}range_offset_m = 1.7\n"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "site.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


def test_only_the_band_and_sample_count_are_needed(load, tmp_path):
    config = load(RADAR)
    assert (config.radar.start_hz, config.radar.stop_hz, config.radar.samples) == (9e9, 10e9, 401)
    assert config.digitizer.endpoint == "tcp://127.0.0.1:5550"
    assert config.publish.endpoint == "tcp://127.0.0.1:5551"
    assert config.control.endpoint == "tcp://127.0.0.1:5552"
    assert config.storage.directory == tmp_path / "state"


@pytest.mark.parametrize(
    "saved",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("utf-16-le"),
        SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("utf-32"),
        SAMPLE.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace(" = ", "\u00a0=\u00a0"),
    ],
    ids=["bom", "utf16", "be", "bare-le", "bare-be", "utf32", "dos", "cr", "no-break-space"],
)
def test_a_file_reads_the_same_however_it_was_saved(load, saved):
    config = load(saved)
    assert config.radar.range_offset_m == 1.7
    assert config == load(SAMPLE)


def test_a_folder_is_not_named_from_a_guessed_code_page(load, tmp_path):
    text = f'{RADAR}[storage]\ndirectory = "Tromsø"\n'
    assert load(text).storage.directory == tmp_path / "Tromsø"
    with pytest.raises(ConfigError, match=r"\[storage\] directory.*save it as UTF-8"):
        load(text.encode("cp1252"))


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        ("[measurement]\ngate = 2", "[measurement] gate is not a known key; the nearest is gate_m"),
        ("[measurment]", "[measurment] is not a section; the nearest is [measurement]"),
        ("gate_m = 2", "[radar] gate_m is in the wrong place; it belongs under [measurement]"),
        ("[publish]\ngate = 2", "the nearest is gate_m, under [measurement]"),
        ('waveform = "FMCW"', 'the nearest is "fmcw"'),
        ("range_offset_m = nan", "range_offset_m = nan: must be a finite number"),
        ("sweep_s = inf", "must be a finite number"),
        ("range_offset_m = true", "not a true-or-false setting"),
        (
            "range_offset_m = 1,7",
            "line 5: range_offset_m = 1,7: write numbers with a decimal point",
        ),
        ('range_offset_m = "1,7"', "decimal point"),
        ("range_offset_m = 1.7 m", "write the number alone"),
        ("range_offset_m = .7", "a digit on each side"),
        ("range_offset_m = \u22121.7", "plain minus"),
        ("waveform = \u201cfmcw\u201d", "curly quotes"),
        ("waveform = fmcw", "put text in straight quotes"),
        ("samples = 402", "line 5: samples = 402: this is given twice"),
        ("[control]\nallow_remote = True", "lower case"),
        ('[storage]\ndirectory = "C:\\Users\\me"', "forward slashes"),
        ('[storage]\ndirectory = "data\\new"', "Windows path"),
        ("[storage]\ndirectory = 'D:/radar'", "Windows path"),
        ("[measurement]\nsweeps = 0", "sweeps = 0: must be from 1 up to 10000000"),
        ("[measurement]\nsweeps = 1.5", "must be a whole number"),
        ("[[measurement]]", "[measurement] must be a section"),
        ('[digitizer]\ndatatype = "complex"', "cf32_le"),
        ('[publish]\nendpoint = "127.0.0.1:5551"', "tcp://HOST:PORT"),
        ('[publish]\nendpoint = "tcp://*:5552"', "[publish] and [control] both have"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, tmp_path, added, expected):
    with pytest.raises(ConfigError) as caught:
        load(f"{RADAR}{added}\n")
    assert str(caught.value).startswith(f"{tmp_path / 'site.toml'}: ")
    assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "must give start_hz, stop_hz, samples"),
        (RADAR.replace("9.0e9", "9.5"), "for 9.5 GHz write 9.5e9"),
        (RADAR.replace("9.0e9", "9500"), "for 9500 MHz write 9500e6"),
        (RADAR.replace("9.0e9", "10e9"), "must differ from start_hz"),
        (RADAR + "skip_samples = [300, 100]", "must leave 32 samples"),
        (RADAR + "skip_samples = 5", "skip_samples"),
        (RADAR.replace("samples", "sampels"), "the nearest is samples\n.*samples is missing"),
        (f"samples = 401\n{RADAR}", r"belongs under \[radar\]"),
        (RADAR.encode("utf-16")[:-1], "cut short"),
        (bytes(100), "zero bytes"),
        pytest.param("#" * 1_000_001, "larger than", id="huge"),
    ],
)
def test_an_unusable_file_is_explained(load, content, expected):
    with pytest.raises(ConfigError, match=expected):
        load(content)


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(ConfigError, match="scatd init"):
        load_config(tmp_path / "absent.toml")


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "192.0.2.7", "eth0", "127.example.org"])
def test_control_beyond_loopback_must_be_allowed(load, host):
    text = f'{RADAR}[control]\nendpoint = "tcp://{host}:5552"\n'
    with pytest.raises(ConfigError, match="allow_remote = true"):
        load(text)
    assert load(text + "allow_remote = true").control.endpoint == f"tcp://{host}:5552"


def test_wildcards_and_localhost_lead_to_loopback(load):
    config = load(
        f'{RADAR}[digitizer]\nendpoint = "tcp://*:1"\n[publish]\nendpoint = "tcp://0.0.0.0:2"\n'
        '[control]\nendpoint = "tcp://localhost:3"'
    )
    assert config.digitizer.endpoint == "tcp://127.0.0.1:1"
    assert connectable(config.publish.endpoint) == "tcp://127.0.0.1:2"
    assert config.control.endpoint == "tcp://127.0.0.1:3"


def test_a_storage_path_may_start_at_home(load):
    config = load(f'{RADAR}[storage]\ndirectory = "~/radar"')
    assert config.storage.directory == Path.home() / "radar"


def test_command_arguments_get_the_same_wording():
    with pytest.raises(ConfigError, match=r"^range is not a known key; the nearest is range_m$"):
        parse(Measurement, {"range": 3})
