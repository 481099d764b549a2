"""One antenna, whose field is known in closed form, written as each program writes it."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatd.files.pattern import read_cuts
from scatd.files.table import TableError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BAND_HZ = (9e9, 10e9)
HALF, WHOLE = np.arange(0, 25.0), np.arange(-24, 25.0)


def planes(theta_deg, hertz):
    """E and H. They differ in width and in phase, and E passes a null."""
    u = np.asarray(theta_deg) * hertz / 9e9
    return np.sinc(u / 10.5) * np.exp(-0.002j * u**2), np.exp(-((u / 9) ** 2) + 0.004j * u**2)


def field(theta_deg, phi_deg, hertz=9e9, polarized_deg=90):
    """Eθ and Eφ of a round antenna."""
    e, h = planes(theta_deg, hertz)
    turn = np.radians(phi_deg - polarized_deg)
    return np.array([e * np.cos(turn), -h * np.sin(turn)]) * (7 - 3j)


def ludwig(theta_deg, phi_deg, **more):
    along, across = field(theta_deg, phi_deg, **more)
    cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
    return np.array([along * cos - across * sin, along * sin + across * cos])


def rows(*columns, separator=" "):
    table = np.column_stack(np.broadcast_arrays(*columns))
    return "".join(separator.join(f"{value:.7E}" for value in row) + "\n" for row in table)


def parts(volts):
    return [part for each in volts for part in (each.real, each.imag)]


def polar(volts, size=lambda it: 20 * np.log10(it + 1e-20)):
    return [part for it in volts for part in (size(abs(it)), np.angle(it, deg=True) % 360)]


def grid(theta_deg=HALF, phi_deg=(0, 45, 90, 180, 270)):
    return [each.ravel() for each in np.meshgrid(theta_deg, phi_deg)]


def csv(angles=WHOLE, offset_deg_per_deg=0.0):
    text = "angle_deg,Frequency (GHz),h_plane_db,h_plane_phase_deg,e_plane_db,e_plane_phase_deg\n"
    for hertz in BAND_HZ[::-1]:
        slope = np.exp(1j * np.radians(170 + offset_deg_per_deg * angles))
        text += rows(
            angles, hertz / 1e9, *polar(planes(angles, hertz)[::-1] * slope), separator=","
        )
    return text


def grasp(kind=3, titles=("9 GHz", "10.0GHz"), cuts_deg=(0, 45, 90), polarized_deg=0):
    text = ""
    for hertz, title in zip(BAND_HZ, titles, strict=False):
        for phi_deg in cuts_deg:
            x, y = ludwig(WHOLE, phi_deg, hertz=hertz, polarized_deg=polarized_deg)
            volts = {
                1: field(WHOLE, phi_deg, hertz, polarized_deg),
                2: np.array([x + 1j * y, x - 1j * y]) / np.sqrt(2),
                9: [np.hypot(abs(x), abs(y)), 0 * x],
            }.get(kind, [x, y])
            text += f"{title}\n -0.24E+02 0.1E+01 49 {phi_deg} {kind} 1 2\n" + rows(*parts(volts))
    return text


def cst(total="Dir.", unit="dBi", names=("Theta", "Phi"), angles=None, **size):
    theta, phi = angles or grid()
    volts = field(theta, phi) if names[0] == "Theta" else ludwig(theta, phi)
    header = f"Theta [deg.]  Phi   [deg.]  Abs({total:4})[{unit:6}]  " + "".join(
        f"Abs({name:5})[{unit:6}]  Phase({name:5})[deg.]  " for name in names
    )
    whole = polar([np.linalg.norm(volts, axis=0)], **size)[0]
    return f"{header}Ax.Ratio[dB    ]\n{'-' * 99}\n" + rows(
        theta, phi, whole, *polar(volts, **size), 40
    )


def ffs():
    theta, phi = grid()
    text = (
        "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// #Frequencies\n2\n\n// Position\n"
    )
    text += "0 0 0\n\n// Radiated/Accepted/Stimulated Power , Frequency \n"
    text += "".join(f"0.49\n0.49\n0.5\n{hertz:e}\n\n" for hertz in BAND_HZ)
    for hertz in BAND_HZ:
        text += "// >> Total #phi samples, total #theta samples\n5 25\n\n"
        text += "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): \n"
        text += rows(phi, theta, *parts(field(theta, phi, hertz)))
    return text


def ffd():
    phi, theta = grid(np.linspace(-180, 180, 5), WHOLE)
    return "-24 24 49\n-180 180 5\nFrequencies 2\n" + "".join(
        f"Frequency {hertz:e}\n" + rows(*parts(field(theta, phi, hertz))) for hertz in BAND_HZ
    )


def hfss_long():
    theta, phi = grid()
    text = '"Freq [GHz]","Phi [deg]","Theta [deg]","re(rETheta) [V]","im(rETheta) [mV]",'
    text += '"dB(rEPhi) []","ang_rad(rEPhi) [rad]"\n'
    for hertz in BAND_HZ:
        along, across = field(theta, phi, hertz)
        columns = along.real, 1e3 * along.imag, polar([across])[0], np.angle(across)
        text += rows(hertz / 1e9, phi, theta, *columns, separator=",")
    return text


def hfss_wide(components=("Theta", "Phi")):
    names, columns = ['"Theta [deg]"'], [WHOLE]
    for of in components:
        for hertz in BAND_HZ:
            for phi in (0, 90):
                names.append(f"\"dB(Gain{of}) [] - Freq='{hertz / 1e9:g}GHz' Phi='{phi}deg'\"")
                power = abs(field(WHOLE, phi, hertz)) ** 2 + 1e-30
                columns.append(
                    10 * np.log10({"Theta": power[0], "Phi": power[1]}.get(of, sum(power)))
                )
    return ",".join(names) + "\n" + rows(*columns, separator=",")


def msi(polarization="V"):
    angles = np.arange(360.0)
    e, h = (np.minimum(-polar([it])[0], 90) for it in planes((angles + 180) % 360 - 180, 9e9))
    level, upright = (e, h) if polarization == "H" else (h, e)
    return (
        f"NAME horn\nFREQUENCY 9000\nGAIN 22 dBd\nTILT\nPOLARIZATION {polarization}\n"
        f"HORIZONTAL 360\n{rows(angles, level)}VERTICAL 360\n{rows(angles, upright)}"
    )


@pytest.fixture
def read(tmp_path):
    def read(text, *band_hz):
        (path := tmp_path / "pattern.txt").write_text(text)
        return read_cuts(path, *band_hz)

    return read


E_AT_90 = "# E plane: phi = 90\n"
ONE, BOTH = BAND_HZ[:1], BAND_HZ
WRITTEN = {
    "csv": (csv, BOTH, True),
    "csv of one side": (lambda: csv(HALF), BOTH, True),
    "csv of an antenna mounted off centre": (lambda: csv(WHOLE, 11.0), BOTH, True),
    "grasp, linear": (grasp, BOTH, True),
    "grasp, polarized along y": (lambda: grasp(polarized_deg=90), BOTH, True),
    "grasp, slant": (lambda: grasp(2, cuts_deg=(0, 45, 90, 135), polarized_deg=45), BOTH, True),
    "grasp, theta and phi": (lambda: grasp(1), BOTH, True),
    "grasp, no frequency": (lambda: grasp(titles=["Field data in cuts"]), None, True),
    "grasp, blank title": (lambda: grasp(titles=[" "]), None, True),
    "grasp, power": (lambda: E_AT_90 + grasp(9, polarized_deg=90), BOTH, False),
    "cst, dB": (cst, None, True),
    "cst, signed theta": (lambda: "9 GHz\n" + cst(angles=grid(WHOLE, (-90, 0, 90))), ONE, True),
    "cst, volts": (lambda: cst("E", "V/m", size=abs), None, True),
    "cst, linear gain": (lambda: cst("Grlz", "", size=np.square), None, True),
    "cst, co-polar": (lambda: E_AT_90 + cst(names=("Cross", "Copol")), None, True),
    "cst source": (ffs, BOTH, True),
    "hfss source": (ffd, BOTH, True),
    "hfss report": (hfss_long, BOTH, True),
    "hfss gains": (hfss_wide, BOTH, False),
    "hfss total gain": (lambda: E_AT_90 + hfss_wide(["Total"]), BOTH, False),
    "msi": (msi, ONE, False),
    "msi, horizontal": (lambda: msi("H"), ONE, False),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_each_format_gives_the_true_planes(read, name):
    write, frequencies_hz, has_phase = WRITTEN[name]
    cuts = read(write())
    assert frequencies_hz == (
        cuts.frequency_hz if frequencies_hz is None else (*cuts.frequency_hz,)
    )
    truth = np.array([planes(HALF, hertz) for hertz in frequencies_hz or ONE])
    found = np.stack([cuts.e_plane, cuts.h_plane], axis=1)[..., : len(HALF)]
    assert_allclose(cuts.angle_deg[: len(HALF)], HALF)
    assert_allclose(found, truth if has_phase else abs(truth), atol=1e-4)


def without_end(text, lines):
    return "".join(text.splitlines(keepends=True)[:-lines])


def circular():
    x = planes(WHOLE, 9e9)[0]
    return "cuts\n-24 1 49 0 3 1 2\n" + rows(*parts([x, 1j * x]))


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: grasp(titles=["cuts", "cuts"]), "line 1: it holds 2 sets"),
        (lambda: grasp(titles=["9 GHz", "9 GHz"]), "no frequency tells apart"),
        (lambda: grasp(7), "ICOMP = 7"),
        (lambda: grasp().replace(" 1 2\n", " 1 3\n"), "near field"),
        (lambda: grasp(polarized_deg=22), "in no cut does the field"),
        (circular, "linearly polarized"),
        (lambda: without_end(grasp(), 3), "line 257: it is cut short"),
        (lambda: without_end(grasp(), 51), "no cut at phi = 90"),
        (lambda: without_end(cst(), 75), "along theta or phi|no cut at phi = 90"),
        (lambda: cst().replace("4.0000000E+01\n", "nan\n", 9), "line 3: .* not 8 plain"),
        (lambda: cst(names=("Cross", "Copol")), "which is the E plane"),
        (lambda: ffd().replace("-24 24 49", "66 114 49"), "z axis along the beam"),
        (lambda: hfss_wide(["Total"]), "which is the E plane"),
        (lambda: hfss_wide(["Theta"]), "both the theta and the phi"),
        (lambda: without_end(ffs(), 1), "cut short"),
        (lambda: without_end(ffs(), 129), "2 frequencies and 1 fields"),
        (lambda: without_end(ffd(), 246), "should have 2 fields"),
        (lambda: msi("+45"), "POLARIZATION V"),
        (lambda: without_end(msi(), 361), "both a HORIZONTAL and a VERTICAL"),
        (lambda: msi().replace("TILT", "COMMENT round trip"), "two-way"),
        (lambda: csv().replace(" (GHz)", ""), "has no unit"),
        (lambda: csv().replace("(GHz)", "(Hz)"), "9 Hz is no radar's"),
        (lambda: csv(np.arange(-8, 9.0)), "at 9 GHz, line .*: the cut ends at 8°"),
    ],
)
def test_a_file_that_would_mislead_is_refused(read, write, cause):
    with pytest.raises(TableError, match=cause):
        read(write())


@pytest.mark.parametrize(
    "top",
    [
        "angle_deg,2-way gain dB",
        "angle_deg,twoway_db",
        "angle_deg,Round-Trip (dB)",
        "# the two way pattern of horn 3\nangle_deg,gain_db",
        "Two-way pattern",
    ],
)
def test_any_word_of_two_ways_is_heeded(read, top):
    table = rows(HALF, polar(planes(HALF, 9e9))[2], separator=",")
    with pytest.raises(TableError, match="may be two-way"):
        read(f"{top}\n{table}")
    assert read(f"# halved from two-way\nangle_deg,one_way_gain_db\n{table}").frequency_hz is None


@pytest.mark.parametrize(
    "top",
    [
        "angle,gain,remarks\n(degrees),(dBi),",
        "Angle,Gain\n[deg],[dB]",
        "Angle,Gain\ndeg.,dB rel. peak",
        "angle_deg,gain_db",
    ],
)
def test_units_and_remarks_are_no_obstacle(read, top):
    table = rows(HALF, polar(planes(HALF, 9e9))[2], separator=",").replace("\n", ",on axis\n", 1)
    assert_allclose(read(f"{top}\n{table}").h_plane[0], abs(planes(HALF, 9e9)[1]), atol=1e-6)


def test_frequencies_far_from_the_band_are_not_judged(read):
    text = "frequency_hz,angle_deg,gain_db\n" + "".join(
        rows(ghz * 1e9, HALF, -((HALF * ghz / 20) ** 2), separator=",")
        for ghz in (1, 8, 9, 10, 11, 12)
    )
    assert list(read(text, (10.5e9, 9e9)).frequency_hz) == [9e9, 10e9, 11e9]
    with pytest.raises(TableError, match="at 1 GHz"):
        read(text)


@pytest.mark.long
@pytest.mark.parametrize("write", [csv, grasp, cst, ffs, ffd, hfss_long, hfss_wide, msi])
def test_a_damaged_file_is_read_or_refused(read, write):
    rng, whole = random.Random(0), write()
    for _ in range(150):
        text = list(whole[: rng.choice([len(whole), rng.randrange(1, 500), len(whole) // 2])])
        for _ in range(2):
            at = rng.randrange(min(len(text), rng.choice([60, 400, len(text)])))
            text[at] = rng.choice([*"0189.-E\n ,[(", ""])
        try:
            cuts = read("".join(text))
        except TableError:
            continue
        assert np.isfinite([cuts.e_plane, cuts.h_plane]).all()
