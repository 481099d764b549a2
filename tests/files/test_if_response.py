import pytest

from scatd.files.if_response import read_if_response
from scatd.files.table import TableError


def read(tmp_path, text):
    (tmp_path / "if.csv").write_text(text)
    return [list(each) for each in read_if_response(tmp_path / "if.csv")]


@pytest.mark.parametrize(
    "text",
    [
        "beat_hz,gain_db\n1000,-20.5\n5000,-6\n20000,0\n",
        "gain_db,beat_hz\n0,20000\n-20.5,1000\n-6,5000\n",
        "Frequency (kHz);Gain (dB);Phase (deg)\n1;-20,5;80\n5;-6;45\n20;0;3\n",
        "beat\tgain\nMHz\tdB\n0.001\t-20.5\n0.005\t-6\n0.02\t0\n",
    ],
)
def test_the_table_is_read_in_hertz_and_rising(tmp_path, text):
    assert read(tmp_path, text) == [[1e3, 5e3, 2e4], [-20.5, -6, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1000,-20\n5000,-6\n", "no header"),
        ("beat,gain_db\n1,-20\n5,-6\n", "one column in Hz"),
        ("beat_hz,gain\n1000,0.1\n5000,0.5\n", "one in dB"),
        ("beat_hz,v_db,h_db\n1000,-20,-19\n5000,-6,-5\n", "one in dB"),
        ("beat_hz,loss_db\n1000,20\n5000,6\n", "not a gain"),
        ("beat_hz,gain_db\n1000,-20\n", "one row"),
        ("beat_hz,gain_db\n1000,-20\n1000,-6\n", "line 3: 1000 Hz is also on line 2"),
        ("beat_hz,gain_db\n0,-300\n1000,-20\n5000,-6\n", "line 2: the gains span"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(TableError, match=cause):
        read(tmp_path, text)
