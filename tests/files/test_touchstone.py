import numpy as np
import pytest
from skrf.io.touchstone import Touchstone

from scatd.files import touchstone
from scatd.files.touchstone import group_files, read_sweep, require_same_frequencies, siblings
from scatd_protocol.errors import Refused

HZ = np.linspace(1.1e9, 1.4e9, 40)
S = np.random.default_rng(0).normal(size=(2, 2, 40, 2)) @ [0.1, 0.1j]
V1_ORDER = [(0, 0), (1, 0), (0, 1), (1, 1)]


def data(form="RI", unit_hz=1.0, order=V1_ORDER, s=S, hz=HZ, digits=".12g"):
    columns = []
    for z in (s[place] for place in order):
        size = 20 * np.log10(abs(z)) if form == "DB" else abs(z)
        columns += [z.real, z.imag] if form == "RI" else [size, np.angle(z, deg=True)]
    rows = zip(hz / unit_hz, *columns, strict=False)
    return "".join(f"{f:{digits}} " + " ".join(f"{x:.9e}" for x in xs) + "\n" for f, *xs in rows)


def v1(**options):
    return "# Hz S RI R 50\n" + data(**options)


def v2(keyword="[Two-Port Data Order] 21_12", order=V1_ORDER):
    return (
        f"[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n{keyword}\n"
        f"[Number of Frequencies] 40\n[Reference] 50\n50\n[Network Data]\n"
        f"{data(order=order)}[End]\n"
    )


def save(folder, text, name="a.s2p", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def without_line(text, index):
    lines = text.splitlines(keepends=True)
    return "".join(lines[:index] + lines[index + 1 :])


@pytest.mark.parametrize(
    ("name", "text"),
    {
        "ri": ("a.s2p", v1()),
        "ma": ("a.s2p", "# kHz S MA R 50\n" + data("MA", 1e3)),
        "db": ("a.S2P", "# MHz S DB R 50\n" + data("DB", 1e6)),
        "defaults": ("a.s2p", "#\n" + data("MA", 1e9)),
        "noise": ("a.s2p", v1() + "1.2e9 1 .5 20 .4\n1.3e9 1 .5 20 .4\n"),
        "21_12": ("a.ts", v2()),
        "12_21": ("a.ts", v2("[Two-Port Data Order] 12_21", sorted(V1_ORDER))),
    }.values(),
    ids=lambda it: str(len(it)),
)
def test_reads_what_scikit_rf_reads(tmp_path, name, text):
    path = save(tmp_path, text, name)
    hz, s = Touchstone(str(path)).get_sparameter_arrays()
    sweep = read_sweep([path])
    np.testing.assert_allclose(sweep.frequency_hz, hz, rtol=1e-11)
    np.testing.assert_allclose(sweep.response, s.transpose(1, 2, 0), atol=1e-12)
    np.testing.assert_allclose(sweep.response, S, atol=1e-8)
    assert read_sweep([path], v_port=2).response[0, 1, 3] == sweep.response[1, 0, 3]


@pytest.mark.parametrize(("half", "place"), [("Lower", (1, 0)), ("Upper", (0, 1))])
def test_half_a_matrix_is_mirrored(tmp_path, half, place):
    text = v2(f"[Matrix Format] {half}", [(0, 0), place, (1, 1)])
    expected = [[S[0, 0], S[place]], [S[place], S[1, 1]]]
    np.testing.assert_allclose(read_sweep([save(tmp_path, text)]).response, expected, atol=1e-8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spellings_read_the_same(tmp_path, encoding):
    for text in [
        "! 20 °C\n\n  # r 50.00 ri hz\n" + data().replace("\n", " ! a, b.\n"),
        v1().replace(" ", "\t").replace("\n", "\r\n"),
        v1().replace("\n", "\r").upper(),
        v1().replace(".", ","),
        v1().rstrip(),
    ]:
        sweep = read_sweep([save(tmp_path, text, encoding=encoding)])
        np.testing.assert_allclose(sweep.response, S, atol=1e-8)


@pytest.mark.parametrize("digits", [".4f", ".5g", ".4e"])
def test_rounded_frequencies_give_the_even_grid(tmp_path, digits):
    path = save(tmp_path, "# GHz RI\n" + data(unit_hz=1e9, digits=digits))
    np.testing.assert_allclose(read_sweep([path]).frequency_hz, HZ, rtol=1e-14)


REFUSALS = {
    "S12 and S22 are all zero": v1(s=S * np.array([1, 0])[:, None]),
    "S11 is all zero": "# Hz DB\n" + "".join(f"{f} 0 0 1 2 3 4 5 6\n" for f in HZ),
    "line 1: it holds Z-parameters": v1().replace(" S ", " Z "),
    "line 4: it holds mixed-mode": v2("[Mixed-Mode Order] D2,1 C2,1"),
    "line 1: it holds mixed-mode": "! Sdd11 Sdc11\n" + v1(),
    "line 21: the frequencies are uneven": without_line(v1(), 20),
    "line 11: .* uneven": without_line("# GHz RI\n" + data(hz=np.arange(40.0) + 1), 10),
    "uneven": v1(hz=HZ + 1e5 * (np.arange(40) == 7)),
    "line 3: the frequency does not rise": v1(hz=HZ[::-1]),
    "it has 31 frequencies": v1(hz=HZ[:31]),
    "it has 16385 frequencies": "#\n" + "".join(f"{f} 1 1 1 1 1 1 1 1\n" for f in range(16385)),
    "line 41: it is cut off": v1()[:-40],
    "line 41: it may be cut off": v1()[:-5],
    r"no \[End\]": v2()[:-6],
    "is '40', but it has 39": without_line(v2(), 47),
    "line 42: 'nan' is not a number": v1() + "nan\n",
    "line 2: a number is too large": v1().replace("e-0", "e+9"),
    "line 2: the comma": v1().replace(".", ",", 1),
    "the comma in '1,100'": "# MHz\n"
    + "".join(f"1,{f} 1 1 1 1 1 1 1 1\n" for f in range(100, 140)),
    "before any option line": data(),
    "Data Order": v2(""),
    "Number of Ports": v2().replace("Ports] 2", "Ports] 4"),
    "no data": "",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(Refused, match=rf"a\.s2p: .*{cause}"):
        read_sweep([save(tmp_path, REFUSALS[cause])])


def test_wrong_files_are_refused(tmp_path, monkeypatch):
    with pytest.raises(Refused, match="number of ports is '4'"):
        read_sweep([save(tmp_path, v1(), "a.s4p")])
    with pytest.raises(Refused, match="No such file"):
        read_sweep([tmp_path / "none.s2p"])
    monkeypatch.setattr(touchstone, "MAX_BYTES", 1000)
    with pytest.raises(Refused, match="larger than 1,000 bytes"):
        read_sweep([save(tmp_path, v1())])


def test_a_file_cut_anywhere_is_refused_or_has_other_frequencies(tmp_path):
    text = v1()
    whole = read_sweep([save(tmp_path, text)])
    for end in range(len(text) - 160, len(text) - 1):
        with pytest.raises(Refused):
            require_same_frequencies(read_sweep([save(tmp_path, text[:end])]), whole, "a")
    shifted = read_sweep([save(tmp_path, v1(hz=HZ + 1e5))])
    with pytest.raises(Refused, match=r"b: .*from 1\.1001 .*sphere's"):
        require_same_frequencies(shifted, whole, "b")


def test_one_port_files_are_grouped_by_name(tmp_path):
    names = ["shhh_VV_1.s1p", "shhh_vh_1.S1P", "shhh_Hv_1.s1p", "shhh_hh_1.s1p"]
    four = [
        save(tmp_path, v1(order=[place]), name)
        for name, place in zip(names, sorted(V1_ORDER), strict=True)
    ]
    pair = [save(tmp_path, v1(order=[(0, 0)]), f"marsh{it}.s1p") for it in ("vv", "hv")]
    both = [save(tmp_path, v1(), "a.s2p"), save(tmp_path, v2(), "a.ts")]
    groups = group_files(sorted(tmp_path.iterdir()))
    assert groups == {"shhh_1": four, "marsh": pair, "a": both[:1], "a-2": both[1:]}
    assert (siblings(four[2]), siblings(both[0])) == (four, both[:1])
    np.testing.assert_allclose(read_sweep(four).response, S, atol=1e-8)
    with pytest.raises(Refused, match="no file for vh, hh"):
        read_sweep(pair)
    with pytest.raises(Refused, match="the names say hh, hv"):
        read_sweep(four[::-1])
    save(tmp_path, v1(order=[(0, 0)], hz=HZ[:-1]), names[3])
    with pytest.raises(Refused, match=r"hh_1\.s1p: its frequencies differ"):
        read_sweep(four)
