import json

from support.rig import run_scatd


def test_bench_measures_the_users_configuration_and_leaves_their_folder_alone(tmp_path):
    config = tmp_path / "scatd.toml"
    radar = '[radar]\nwaveform = "fmcw"\nstart_hz = 5e9\nstop_hz = 6e9\nsamples = 512\n'
    config.write_text(radar + '[measurement]\nmode = "terrain"\nheight_m = 6\nincidence_deg = 30\n')
    refused = run_scatd("bench", "--config", config)
    assert refused.returncode == 1
    assert "beamwidth_deg" in refused.stderr

    config.write_text(config.read_text() + "[antenna]\nbeamwidth_deg = 9\n")
    result = json.loads(
        run_scatd("bench", "--datatype=ri16_le", "--json", "--config", config).stdout
    )
    assert result["sweep_rate_hz"] > 0
    assert result["datatype"] == "ri16_le"
    assert list(tmp_path.iterdir()) == [config]
