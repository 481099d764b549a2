import numpy as np
import pytest
from numpy.testing import assert_allclose

from scatd.config import Antenna, ConfigError
from scatd.files.antenna import beam_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ANGLES = np.arange(-20, 20.1, 0.5)


def gain_db(angle_deg, width_deg=8):
    return 10 * np.log10(0.5) * (2 * angle_deg / width_deg) ** 2


def gains(beam, off_deg):
    """One-way, for v and h, up from the boresight."""
    off_rad = np.radians(np.atleast_1d(off_deg))
    points = np.stack([np.sin(off_rad), 0 * off_rad, np.cos(off_rad)], -1)
    return abs(beam.jones(points, 9e9)[0].diagonal(axis1=1, axis2=2).T) ** 2


def assert_widths(beam, e_plane_deg, h_plane_deg):
    off_deg = np.array([0, 1.3, 4, 7.7])
    truth = [gain_db(off_deg, e_plane_deg), gain_db(off_deg, h_plane_deg)]
    assert_allclose(10 * np.log10(gains(beam, off_deg)), truth, atol=1e-3)


@pytest.fixture
def read(tmp_path):
    def read(header, *columns):
        path = tmp_path / "horn.csv"
        np.savetxt(path, np.transpose(columns), "%.6f", ",", header=header, comments="")
        return beam_of(Antenna(pattern=path, beamwidth_deg=30.0))

    return read


def test_each_plane_falls_back_on_the_beamwidth():
    assert beam_of(Antenna()) is None
    assert_widths(beam_of(Antenna(beamwidth_deg=8.0)), 8, 8)
    assert_widths(beam_of(Antenna(beamwidth_deg=8.0, h_plane_deg=11.0)), 8, 11)
    assert_widths(beam_of(Antenna(e_plane_deg=6.0, h_plane_deg=11.0)), 6, 11)


@pytest.mark.parametrize(
    "angles", [ANGLES, ANGLES[40:], ANGLES[:41], ANGLES[35:], ANGLES + 0.2, np.arange(-180, 181)]
)
def test_any_span_and_order_of_angles_gives_the_same_beam(read, angles):
    angles = np.random.default_rng(0).permutation(angles)
    for written in (angles, angles % 360):
        beam = read("", written, 27 + np.maximum(gain_db(angles), -60))
        assert_widths(beam, 8, 8)
        assert beam.reach_rad(9e9, 10) <= np.pi / 2


@pytest.mark.parametrize(
    "header", ["deg,h_plane_db,e_plane_db", "Angle,HPlane (dB),Gain E", "az,H,E\ndeg,dB,dB"]
)
def test_the_header_says_which_plane_is_which(read, header):
    columns = ANGLES, gain_db(ANGLES, 10), gain_db(ANGLES, 7)
    assert_widths(read(header, *columns), 7, 10)


def test_the_sides_are_averaged_in_power(read):
    beam = read("", ANGLES, gain_db(ANGLES, np.where(ANGLES < 0, 4, 8)))
    assert gains(beam, 4) == pytest.approx((1 / 16 + 1 / 2) / 2)


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("", (ANGLES + 3, gain_db(ANGLES)), "line 41: the peak is at 3°"),
        ("", (ANGLES + 90, gain_db(ANGLES)), "put the peak at 0°"),
        ("a,db", (ANGLES, -gain_db(ANGLES)), "not loss"),
        ("a,db", (ANGLES, 10 ** (gain_db(ANGLES) / 10)), "linear"),
        ("", (ANGLES, 50 * 10 ** (gain_db(ANGLES) / 10)), "linear"),
        ("", (np.radians(ANGLES), gain_db(ANGLES)), "radians"),
        ("deg,db", (np.radians(ANGLES), gain_db(ANGLES)), "radians"),
        ("", (ANGLES[:55][26:], gain_db(ANGLES[:55][26:])), "ends at 7°, only 9.2 dB"),
        ("", (ANGLES[::10], gain_db(ANGLES[::10])), "step of 5° is too coarse"),
        ("", ([*ANGLES, 358], [*gain_db(ANGLES), -2]), "line 82: -2° .* line 37"),
        ("", (ANGLES, np.where(ANGLES == 1, np.nan, gain_db(ANGLES))), "line 43: 'nan'"),
        ("a,co,cross", (ANGLES, gain_db(ANGLES), gain_db(ANGLES) - 30), "which is the E"),
        ("", (ANGLES, gain_db(ANGLES), gain_db(ANGLES, 9)), "H plane or a phase"),
        ("a,two-way dB", (ANGLES, gain_db(ANGLES)), "two-way"),
        ("", (ANGLES,) * 4, "4 columns"),
    ],
)
def test_a_misleading_pattern_is_refused(read, header, columns, cause):
    with pytest.raises(ConfigError, match=rf"horn\.csv: .*{cause}"):
        read(header, *columns)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"gone\.csv: it cannot be read"):
        beam_of(Antenna(pattern=tmp_path / "gone.csv"))
