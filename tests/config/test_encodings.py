import pytest

from scatd.config import ConfigError, load_config


@pytest.mark.parametrize(
    ("line", "encoding", "cause"),
    [
        ('directory = "計測表"', "cp932", "Shift-JIS"),
        ('directory = "a"\u3000# 周波数', "cp932", "Shift-JIS"),
        ("directory = “a”", "cp1252", "curly quotes"),
    ],
)
def test_a_legacy_encoding_is_blamed_only_for_its_own_faults(tmp_path, line, encoding, cause):
    (tmp_path / "a.toml").write_bytes(f"[storage]\n{line}\n".encode(encoding))
    with pytest.raises(ConfigError, match=cause):
        load_config(tmp_path / "a.toml")
