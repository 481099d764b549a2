import json

import pytest

from scatd.cli import bench
from scatd.cli.main import main


@pytest.mark.long
def test_bench_measures_the_users_configuration_and_leaves_their_folder_alone(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(bench, "ROUNDS", 1)
    monkeypatch.setattr(bench, "ROUND_S", 0.2)
    config = tmp_path / "scatd.toml"
    radar = '[radar]\nwaveform = "fmcw"\nstart_hz = 5e9\nstop_hz = 6e9\nsamples = 512\n'
    config.write_text(radar + '[measurement]\nmode = "terrain"\nheight_m = 6\nincidence_deg = 30\n')
    assert main(["bench", f"--config={config}"]) == 1
    assert "beamwidth_deg" in capsys.readouterr().err

    config.write_text(config.read_text() + "[antenna]\nbeamwidth_deg = 9\n")
    assert main(["bench", "--datatype=ri16_le", "--json", f"--config={config}"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["sweep_rate_hz"] > 0
    assert result["datatype"] == "ri16_le"
    assert list(tmp_path.iterdir()) == [config]
