import numpy as np
import pytest
import skrf
from skrf.io import Citi
from skrf.io.csv import read_pna_csv
from skrf.io.touchstone import Touchstone

from scatd.files.analyser import sweep as sweeps
from scatd.files.analyser.channels import Channels
from scatd.files.analyser.names import files_of, sweeps_of
from scatd.files.analyser.sweep import read_sweep, require_same_frequencies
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
    turned = read_sweep([path], Channels.parse("vv=S22,vh=S21,hv=S12,hh=S11"))
    assert turned.response[0, 1, 3] == sweep.response[1, 0, 3]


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
    "S12 is all zero": v1(s=S * np.array([1, 0])[:, None]),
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
    with pytest.raises(Refused, match="not 33"):
        read_sweep([save(tmp_path, v1(), "a.s4p")])
    with pytest.raises(Refused, match="No such file"):
        read_sweep([tmp_path / "none.s2p"])
    monkeypatch.setattr(sweeps, "MAX_BYTES", 1000)
    with pytest.raises(Refused, match="larger than 1,000 bytes"):
        read_sweep([save(tmp_path, v1())])


def test_a_file_cut_anywhere_is_refused_or_has_other_frequencies(tmp_path):
    text = v1()
    whole = read_sweep([save(tmp_path, text)])
    for end in range(len(text) - 160, len(text) - 1):
        with pytest.raises(Refused):
            require_same_frequencies(read_sweep([save(tmp_path, text[:end])]), whole, "a", "")
    shifted = read_sweep([save(tmp_path, v1(hz=HZ + 1e5))])
    with pytest.raises(Refused, match=r"b: .*from 1\.1001 .*sphere's"):
        require_same_frequencies(shifted, whole, "b", "the sphere's has")


def test_one_port_files_are_grouped_by_name(tmp_path):
    names = ["shhh_VV_1.s1p", "shhh_vh_1.S1P", "shhh_Hv_1.s1p", "shhh_hh_1.s1p"]
    four = [
        save(tmp_path, v1(order=[place]), name)
        for name, place in zip(names, sorted(V1_ORDER), strict=True)
    ]
    pair = [save(tmp_path, v1(order=[(0, 0)]), f"marsh{it}.s1p") for it in ("vv", "hv")]
    both = [save(tmp_path, v1(), "a.s2p"), save(tmp_path, v2(), "a.ts")]
    groups = sweeps_of(sorted(tmp_path.iterdir()))
    assert groups == {"shhh_1": four, "marsh": pair, "a": both[:1], "a-2": both[1:]}
    assert (files_of(four[2]), files_of(both[0])) == (four, both[:1])
    np.testing.assert_allclose(read_sweep(four).response, S, atol=1e-8)
    with pytest.raises(Refused, match="no file for vh, hh"):
        read_sweep(pair)
    with pytest.raises(Refused, match="the names say hh, hv"):
        read_sweep(four[::-1])
    save(tmp_path, v1(order=[(0, 0)], hz=HZ[:-1]), names[3])
    with pytest.raises(Refused, match=r"hh_1\.s1p: its frequencies differ"):
        read_sweep(four)


def test_a_last_number_of_any_width_is_read_unless_it_looks_cut(tmp_path):
    text = "# Hz RI\n" + "".join(
        f"{f}" + f" {1e-5 / 2**i:.7g}" * 8 + "\n" for i, f in enumerate(HZ)
    )
    assert read_sweep([save(tmp_path, text[:-1])]).response[1, 1, -1].imag == 1.818989e-17
    for cut in 2, 5, 11:
        with pytest.raises(Refused, match="may be cut off"):
            read_sweep([save(tmp_path, text[:-cut])])


@pytest.mark.parametrize(("ports", "version"), [(3, "1.0"), (4, "1.0"), (4, "2.0"), (11, "1.0")])
def test_any_ports_that_scikit_rf_writes(tmp_path, ports, version):
    s = np.random.default_rng(1).normal(size=(40, ports, ports, 2)) @ [0.1, 0.1j]
    text = skrf.Network(f=HZ, s=s, f_unit="Hz").write_touchstone(
        "a", return_string=True, form="db", version=version
    )
    path = save(tmp_path, text, f"a.s{ports}p")
    chosen = Channels.parse(f"HH=s[{ports},2], vv=S21; vh=S22 hv=S{ports}_1")
    np.testing.assert_allclose(read_sweep([path], chosen).response.T, s[:, [1, -1], :2].mT)
    with pytest.raises(Refused, match=rf"(?s)has {ports} ports.*--channels"):
        read_sweep([path])


@pytest.mark.parametrize(
    "text", ["", "vv=S11", "vv=S11,vh=S12,hv=S21,vv=S22", "vv=,vh=a,hv=b,hh=c"]
)
def test_channels_must_name_each_once(text):
    with pytest.raises(Refused, match="each of vv"):
        Channels.parse(text)


def test_a_two_port_file_for_each_channel(tmp_path):
    four = [
        save(tmp_path, v1(order=[(0, 0), place, (0, 0), (1, 1)]), f"plot{name}.s2p")
        for name, place in zip(["VV", "VH", "HV", "HH"], sorted(V1_ORDER), strict=True)
    ]
    lone = save(tmp_path, v1(), "marsh_hh.s2p")
    assert sweeps_of([four[3], lone, four[0]]) == {"plot": four, "marsh_hh": [lone]}
    np.testing.assert_allclose(read_sweep(four, Channels.parse("s21")).response, S, atol=1e-8)
    with pytest.raises(Refused, match="--channels S21"):
        read_sweep(four)
    with pytest.raises(Refused, match="no file for vv, vh, hv"):
        read_sweep([lone], Channels.parse("S21"))


NAMES = ["S11", "S21", "S12", "S22"]


def pna(form="RI", headings=("(REAL)", "(IMAG)"), names=NAMES):
    header = ",".join(name + part for name in names for part in headings)
    table = data(form).replace(" ", ",")
    return f"!CSV A.01.01\n!Source: Standard\n\nBEGIN CH1_DATA\nFreq(Hz),{header}\n{table}END\n\n"


def citi(form="RI", name="RI", axis="SEG_LIST_BEGIN\nSEG 1100000000 1.4E9 40\nSEG_LIST_END\n"):
    text = "CITIFILE A.01.01\n#NA VERSION 1\nNAME CH1_DATA\nVAR FREQ MAG 40\n"
    text += "".join(f"DATA S[{i + 1},{j + 1}] {name}\n" for i, j in V1_ORDER) + axis
    for place in V1_ORDER:
        pairs = (",".join(row.split()[1:]) for row in data(form, order=[place]).splitlines())
        text += "BEGIN\n" + "\n".join(pairs) + "\nEND\n"
    return text


LISTED = "VAR_LIST_BEGIN\n" + "".join(f"{f}\n" for f in HZ) + "VAR_LIST_END\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", pna()),
        ("a.CSV", pna("DB", ("(DB)", "(DEG)"))),
        ("a.csv", pna("MA", ("(MAG)", "(DEG)"))),
        ("a.txt", pna("DB", (" Log Mag(dB)", " Phase(°)"))),
        ("a.csv", pna().replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")),
        ("a.cti", citi()),
        ("DATA00.D1", citi("DB", "DBANGLE", LISTED)),
        ("a.citi", citi("MA", "MAGANGLE").replace(",", " ,\t")),
    ],
    ids=lambda it: str(len(it)),
)
def test_pna_csv_and_citifile(tmp_path, name, text):
    sweep = read_sweep([save(tmp_path, text, name, "cp1252")])
    np.testing.assert_allclose(sweep.frequency_hz, HZ)
    np.testing.assert_allclose(sweep.response, S, atol=1e-8)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_scikit_rf_reads_these_samples_alike(tmp_path):
    (network,) = Citi(str(save(tmp_path, citi(axis=LISTED), "a.cti"))).networks
    np.testing.assert_allclose(network.s.transpose(1, 2, 0), S, atol=1e-8)
    table = read_pna_csv(str(save(tmp_path, pna(), "a.csv")))[2]
    np.testing.assert_allclose(table[:, 3] + 1j * table[:, 4], S[1, 0], atol=1e-8)


def test_receivers_and_several_tables_are_chosen_by_name(tmp_path):
    path = save(tmp_path, pna(names=['"A,1"', '"B,1"', '"A,2"', "S22"]) + pna(), "a.csv")
    chosen = Channels.parse("vv=A,1,vh=A,2,hv=B,1,hh=S22#1")
    np.testing.assert_allclose(read_sweep([path], chosen).response, S, atol=1e-8)
    with pytest.raises(Refused, match=r"no trace 'S22', only .*S22#1"):
        read_sweep([path])


OTHER_REFUSALS = {
    "S11 is saved without its phase": pna("DB", (" Log Mag(dB)", " Delay(s)")),
    "line 5: .* Freq": pna().replace("Freq(Hz)", "Time(s)"),
    "line 6: it has 10 values": pna().replace("\n11", "\n1,1", 1),
    "no END": pna()[:-30],
    "declares 4 arrays, but has 3": citi().rpartition("BEGIN")[0],
    "has 39 points, not 40": without_line(citi(), 20),
    "several segments": citi().replace("SEG 1", "SEG 1 2 3\nSEG 1"),
    "frequency alone": citi().replace("FREQ", "ANGLE"),
    "does not list": citi(axis=""),
    "neither Touchstone": "a,b\n1,2\n",
}


@pytest.mark.parametrize("cause", OTHER_REFUSALS)
def test_other_formats_are_refused_with_the_cause(tmp_path, cause):
    with pytest.raises(Refused, match=rf"a\.txt: .*{cause}"):
        read_sweep([save(tmp_path, OTHER_REFUSALS[cause], "a.txt")])


@pytest.mark.parametrize(
    ("name", "text"), [("a.csv", pna()), ("a.cti", citi())], ids=["csv", "cti"]
)
def test_damage_is_refused_and_never_crashes(tmp_path, name, text):
    rng, refusals = np.random.default_rng(0), 0
    for start in [*range(0, 260, 2), *rng.integers(len(text), size=30)]:
        junk = rng.choice(["", ",", "\n", '"', " 1e999", "-", "\nEND\n"])
        try:
            read_sweep([save(tmp_path, text[:start] + junk + text[start + 3 :], name)])
        except Refused:
            refusals += 1
    assert refusals > 60
