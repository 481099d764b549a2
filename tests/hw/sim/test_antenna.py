"""The physical antennas, against textbook formulas and against plain sums written out here."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import j1, jv, jvp

from scatd_hw.sim.antenna import Gaussian, Squinted
from scatd_hw.sim.aperture import Dish, Horn
from scatd_hw.sim.cuts import cuts, pattern_csv
from scatd_hw.sim.exposure import Exposure
from scatd_hw.sim.geometry import ludwig_basis, towards
from scatd_hw.sim.ground import Ground
from scatd_hw.sim.instrument import Echo, Instrument, amplitude_m
from scatd_hw.sim.site import Site

HZ, TE11 = 9.5e9, 1.8411838
K = 2 * np.pi * HZ / 299_792_458
CLEAN = {"samples": 65, "datatype": "cf64_le", "noise_dbsm": -300, "isolation_db": 300}


def unit_sphere(range_m, **more):
    return Echo(lambda hz: np.tile(np.eye(2), (len(hz), 1, 1)), range_m, **more)


def test_a_horns_cuts_are_those_of_a_te11_aperture():
    angle = np.radians(np.linspace(0.5, 60, 40))
    x, obliquity = K * 0.09 * np.sin(angle), (1 + np.cos(angle)) / 2
    expected = obliquity * [2 * j1(x) / x, 2 * jvp(1, x) / (1 - (x / TE11) ** 2)]
    np.testing.assert_allclose(cuts(Horn(0.18), np.degrees(angle), HZ), expected, atol=1e-5)
    per_wavelength = np.multiply(Horn(1.0).widths_deg(HZ), K / 2 / np.pi)
    assert per_wavelength == pytest.approx([58.9, 74.4], rel=0.005)


def test_a_horns_cross_polar_lobes_are_18_db_down():
    directions = np.array([towards((a, a)) for a in np.linspace(0, 10, 60)])
    ports = ludwig_basis(directions).mT @ Horn(0.3).field(1e6 * directions, HZ)
    assert 20 * np.log10(abs(ports[:, 1, 0]).max()) == pytest.approx(-18.3, abs=0.2)


@pytest.mark.parametrize("range_m", [4, 10, 40])
def test_an_even_dish_has_fresnels_field_on_its_axis(range_m):
    lag = K * 0.3**2 / (2 * range_m)
    field = Dish(0.6, edge_db=0).field(np.array([0.0, 0, range_m]), HZ)
    assert field[:2] == pytest.approx(np.eye(2) * (1 - np.exp(-1j * lag)) / (1j * lag), abs=0.005)


def test_the_near_field_off_the_planes_is_the_sum_over_the_mouth():
    x, y = np.mgrid[-1:1:160j, -1:1:160j].reshape(2, -1)
    x, y = x[x * x + y * y < 1], y[x * x + y * y < 1]
    rho, twice = TE11 * np.hypot(x, y), 2 * np.arctan2(y, x)
    mouth = np.column_stack(
        [jv(0, rho) + jv(2, rho) * np.cos(twice), jv(2, rho) * np.sin(twice), 0 * x]
    )
    points = np.random.default_rng(0).uniform([-0.4, -0.4, 0.9], [0.4, 0.4, 1.5], (3000, 3))
    for point, found in zip(points[:8], Horn(0.18).field(points, HZ), strict=False):
        rays = point - 0.09 * np.column_stack([x, y, 0 * x])
        far, r = np.linalg.norm(rays, axis=1, keepdims=True), np.linalg.norm(point)
        u = rays / far
        electric = mouth - u * (u * mouth).sum(axis=1, keepdims=True)
        magnetic = np.cross(np.cross([0, 0, 1], mouth), u)
        summed = ((electric + magnetic) * np.exp(-1j * K * (far - r)) * r / far).sum(axis=0)
        assert found[:, 0] == pytest.approx(summed / 2 / mouth[:, 0].sum(), abs=0.002)


def test_a_squinted_port_peaks_where_it_points():
    antenna = Squinted(Horn(0.18), v_deg=(1, -2), h_deg=(0, 3))
    for port, squint in enumerate([antenna.v_deg, antenna.h_deg]):
        field = antenna.field(1e6 * towards(squint), HZ)[:, port]
        assert np.linalg.norm(field) == pytest.approx(1, abs=1e-6)


def test_an_echo_follows_the_pattern_across_an_octave():
    radar = Instrument(4e9, 8e9, antenna=Horn(0.3), **CLEAN)
    seen = radar.response([unit_sphere(1e5, offset_deg=(9, 0))]) / radar.response(
        [unit_sphere(1e5)]
    )
    expected = [cuts(radar.antenna, np.array([9.0]), hz)[:, 0] ** 2 for hz in radar.frequency_hz]
    np.testing.assert_allclose(seen.diagonal(), expected, atol=1e-4)


def test_two_antennas_each_see_a_target_off_their_axes_and_farther_away():
    one, two = (Instrument(separation_m=it, **CLEAN) for it in (0, 0.3))
    ratio = (two.response([unit_sphere(2.0)]) / one.response([unit_sphere(2.0)]))[0, 0]
    slant_m, off_deg = np.hypot(2, 0.15), np.degrees(np.arctan(0.15 / 2))
    late = np.exp(-4j * np.pi * one.frequency_hz * (slant_m - 2) / 299_792_458)
    np.testing.assert_allclose(ratio, 0.5 ** (off_deg / 4) ** 2 * (2 / slant_m) ** 2 * late, 1e-3)


def summed_over_the_ground(radar, ground, hz):
    """<u uᴴ> of the four channels, patch by patch on a square grid, in (east, north, up)."""
    pointing = Rotation.from_euler("XZ", [ground.incidence_deg - 180, ground.roll_deg], True)
    axes = pointing.apply([[0, -1, 0], [1, 0, 0], [0, 0, 1]]).T
    tilt = Rotation.from_euler("ZX", [-ground.uphill_deg, ground.slope_deg], True)
    side_m = ground.height_m * np.linspace(-2.5, 2.5, 300)
    grid = np.stack([*np.meshgrid(side_m, side_m), np.zeros((300, 300))], -1).reshape(-1, 3)
    points = tilt.apply(grid) - [0, 0, ground.height_m]
    points = points[points @ axes[:, 2] > 0.9 * np.linalg.norm(points, axis=1)]
    h = np.cross(points, tilt.apply([0, 0, 1]))
    basis = np.stack([np.cross(h, points), h], axis=-1)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    ways = []
    for right_m in (radar.separation_m / 2, -radar.separation_m / 2):
        own = points @ axes - [0, right_m, 0]
        field = axes @ radar.antenna.field(own, hz) / np.linalg.norm(own, axis=1)[:, None, None]
        ways.append(basis.mT @ field)
    units = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])
    u = (ways[0].mT @ units[:, None] @ ways[1]).reshape(3, -1, 4)
    return np.einsum("kpi,kl,lpj->ij", u, ground.covariance, u.conj()) * np.diff(side_m)[0] ** 2


@pytest.mark.parametrize(
    ("antenna", "separation_m", "where"),
    [
        (Gaussian(8, 11), 0, {"roll_deg": 7, "slope_deg": 10, "uphill_deg": 60}),
        (Squinted(Horn(0.18), h_deg=(0, 1)), 0, {"roll_deg": -5}),
        (Horn(0.18), 0.3, {}),
    ],
)
def test_terrain_is_the_sum_over_patches_in_their_own_v_and_h(antenna, separation_m, where):
    radar = Instrument(antenna=antenna, separation_m=separation_m, **CLEAN)
    ground = Ground(2, 25, -8, -11, -30, correlation=0.9j, **where)
    one_m2 = Echo(lambda hz: np.full((len(hz), 2, 2), amplitude_m(0)), 1.0, inside=True)
    rng = np.random.default_rng(0)
    u = Exposure(radar, [ground]).sweeps(4000, rng).view(complex)
    u = u / Exposure(radar, [one_m2]).sweeps(1, rng).view(complex)
    for at in (0, 64):
        channels = u[..., at].reshape(-1, 4)
        expected = summed_over_the_ground(radar, ground, radar.frequency_hz[at])
        sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()).real)
        assert abs((channels.T @ channels.conj() / 4000 - expected) / sizes).max() < 0.05


def test_a_rolled_truck_rolls_a_beam_along_it_and_steepens_one_across_it():
    def asked_deg(azimuth_deg):
        asked = []
        sigma0_db = lambda it: asked.append(it) or (-10, -12, -22)  # noqa: E731
        site = Site(Instrument(**CLEAN), lambda: (azimuth_deg, 40), 3, sigma0_db, truck_roll_deg=5)
        site.sweeps(1, np.random.default_rng(0))
        return asked[0]

    along_deg = np.degrees(np.arccos(np.cos(np.radians(40)) * np.cos(np.radians(5))))
    assert [asked_deg(it) for it in (90, -90, 0)] == pytest.approx([35, 45, along_deg])


def test_the_pattern_file_holds_the_cuts_at_each_frequency():
    text = pattern_csv(Horn(0.18), [10e9, 9e9])
    rows = np.genfromtxt(text.splitlines(), delimiter=",", names=True)
    for hz in (9e9, 10e9):
        cut = rows[rows["frequency_hz"] == hz]
        halves_deg = np.divide(Horn(0.18).widths_deg(hz), 2)
        for plane, half_deg in zip(["e_plane_db", "h_plane_db"], halves_deg, strict=True):
            assert np.interp(-half_deg, cut["angle_deg"], cut[plane]) == pytest.approx(-3, abs=0.03)
