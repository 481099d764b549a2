"""The view by scan, incidence and polarization, and each channel's flags."""

import numpy as np
import xarray

from scatd.export import scans, write
from scatd_protocol import Terrain
from scatd_protocol.flags import Flag


def terrain(second, scan, incidence_deg, flags=(), **more):
    fields = {"v": 1, "run_id": "r", "seq": 0, "calibration_id": "c", "flags": list(flags)}
    fields |= {
        "t_ns": second * 10**9,
        "sigma0_db": {"vv": -second, "vh": -30.0, "hv": -31.0, "hh": -20.0},
        "c3": np.eye(3, dtype="c8"),
        "incidence_deg": incidence_deg,
        "scan": scan and {"id": scan, "name": "daily"},
    }
    return Terrain.from_fields("terrain", fields | more)


def words_of(quality):
    pairs = zip(quality.flag_meanings.split(), quality.flag_masks, strict=True)
    return [word for word, mask in pairs if int(quality) & mask]


def test_scans_that_differ_break_off_or_repeat_an_angle(tmp_path, monkeypatch):
    monkeypatch.setattr(scans, "_BATCH_CELLS", 6)
    given = [
        terrain(1, "a", 50.0, labels={"site": "north"}),
        terrain(2, "a", 30.0, ["sweeps_lost", "vh_under_noise"], labels={"site": "south"}),
        terrain(3, None, 33.0),
        terrain(4, "b", 40.0, ["clipped", "of_a_later_release"]),
        terrain(5, "b", 40.0),
    ]
    write("netcdf", given, path := tmp_path / "a.nc")
    flat, view = xarray.load_dataset(path), xarray.load_dataset(path, group="scans")
    assert view.sigma0_db.dims == ("scan", "incidence", "polarization")
    assert view.incidence.values.tolist() == [30, 40, 50]
    nan = np.nan
    np.testing.assert_equal(
        view.sigma0_db.sel(polarization="vv").values,
        [[-2, nan, -1], [nan, -4, nan], [nan, -5, nan]],
    )
    assert view.time_index.values.tolist() == [[1, -1, 0], [-1, 3, -1], [-1, 4, -1]]
    assert view.scan_id.values.tolist() == ["a", "b", "b"] and view.site[0] == "south | north"
    np.testing.assert_equal(view.time.values, flat.time.values[[0, 3, 4]])

    weak = view.quality.sel(scan=0, incidence=30)
    assert (weak == 0).values.tolist() == [True, False, True, True]
    assert (
        words_of(weak.sel(polarization="vh")) == words_of(flat.quality_vh[1]) == ["vh_under_noise"]
    )
    assert words_of(flat.quality_hh[3]) == ["clipped", "unknown_flag"]
    assert "vh_under_noise" not in flat.quality_vv.flag_meanings
    assert "quality_vv" in flat.sigma0_vv.ancillary_variables
    assert (view.quality.sel(scan=0, incidence=40) != 0).all()


def test_every_flag_has_a_bit_of_its_own():
    assert len(Flag) <= 62
