import random

import numpy as np
import pytest

from scatd.files.table import MAX_BYTES, TableError, parse_table, read_table

CLEAN = "angle °,gain\n0,0\n1.5,-2.25\n3,-9\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.replace("\n", "\r\n").encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")),
        f"sep=;\n{SEMICOLONS}".encode(),
        f"Horn 3, 9.5 GHz;;\n;;\n{SEMICOLONS}".encode(),
        SEMICOLONS.replace(";", "\t").encode(),
        CLEAN.replace(",", "   ").encode(),
        CLEAN.replace("\n", ",,\n\n,").replace("-", "−").replace("angle", ",angle").encode(),
        "angle °,gain,remarks\n0,0\n1.5,-2.25,3 dB point, nearly\n3,-9,\n".encode(),
        "angle °,gain,remarks\n0,0\n1.5,-2.25\n3,-9\n".encode(),
        "angle  gain\n°  -\n-----  ----\n0 0 on the axis\n1.5 -2.25\n3 -9\n".encode(),
        "Notes,angle °,gain\n,0,0\nsee log,1.5,-2.25\n,3,-9\n".encode(),
        f"# measured in May\n# {CLEAN}".encode(),
        '"angle °","gain"\n"0","0"\n"1,5","-2,25"\n"3","-9E0"'.encode(),
    ],
)
def test_every_way_of_saving_reads_the_same(tmp_path, saved):
    (path := tmp_path / "table.csv").write_bytes(saved)
    table = read_table(path)
    assert [name.strip(" -") for name in table.names] == ["angle °", "gain"]
    assert table.values.tolist() == [[0, 0], [1.5, -2.25], [3, -9]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row"),
        ("a,b,c_db\n0,1,none\n1,2,none\n", "line 2: 'none'"),
        ("a,b,c\n0,1,-3 dB\n1,2,-4 dB\n", "line 2: '-3 dB'"),
        ("a,b,note\n0,-0,1\n1,-2,25\n2,-3\n", "line 4: it has 2 values"),
        ('hz,a,b\n"9,000,000",1,1\n"9,500,000",2,2\n', "line 2: '9,000,000'"),
        ("0,1\n#REF!,2\n", "line 2: '#REF!'"),
        ("0,NaN\n1,2\n", "line 1: 'NaN'"),
        ("O,0\n1,2\n", "line 1: it mixes"),
        ("0,1\n\n1,1e999\n", "line 3: '1e999'"),
        ("0,1,2\n1,,2\n", "line 2: a cell is empty"),
        ("a,b\n0,0\n1,5,-2,25\n", "line 3: it has 4 values"),
        ("a,b\n0,-0,1\n1,-2,25\n", "line 1: the header has 2"),
        ("0;1.5\n1;1,234\n", "line 2: both points and commas"),
        pytest.param("0,1\n" * MAX_BYTES, "larger than", id="large"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    (path := tmp_path / "table.csv").write_text(text)
    with pytest.raises(TableError, match=cause):
        read_table(path)


def test_damaged_text_is_read_or_refused():
    rng = random.Random(0)
    for _ in range(500):
        text = list(rng.choice([CLEAN, SEMICOLONS]))
        for _ in range(3):
            text[rng.randrange(len(text))] = rng.choice(',;\t\n "#-.e1')
        try:
            table = parse_table("".join(text))
        except TableError:
            continue
        assert np.isfinite(table.values).all()
        assert len(table.names) in (0, table.values.shape[1])
