"""How near an amended record comes to one made from the same sweeps with the right settings.

PYTHONPATH=tests python benchmarks/amend_accuracy.py
"""

import io
import tempfile
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from scatd_hw.sim.ground import Ground
from support.season import RADAR, day, worst_db

RADARS = {
    "X band, stepped": RADAR,
    "L band, 25° beam": replace(RADAR, start_hz=1e9, stop_hz=1.5e9, e_plane_deg=25, h_plane_deg=25),
    "X band, FMCW": replace(RADAR, waveform="fmcw", datatype="ri16_le", samples=512),
    "X band, 35 dB more noise": replace(RADAR, noise_dbsm=-40),
}
MISTAKES = {
    "sphere of 0.254 m": ({"sphere": {"diameter_m": 0.254}}, "--sphere-diameter-m 0.3048"),
    "sphere at 9.7 m": ({"sphere": {"range_m": 9.7}}, "--sphere-range-m 10"),
    "height of 4.2 m": ({"typed": {"height_m": 4.2}}, "--height-m 6"),
    "height of 5.7 m": ({"typed": {"height_m": 5.7}}, "--height-m 6"),
    "height of 7.8 m": ({"typed": {"height_m": 7.8}}, "--height-m 6"),
    "incidence of 30°": ({"typed": {"incidence_deg": 30}}, "--incidence-deg 40"),
    "beam of 5°": ({"antenna": {"beamwidth_deg": 5}}, "--beamwidth-deg {}"),
}
GROUND = Ground(6, 40, vv_db=-8, hh_db=-10, vh_db=-22)


def main() -> None:
    print("The worst level of a matrix, and of a terrain record and its two sub-bands, in dB")
    for name, radar in RADARS.items():
        alike = {"ground": GROUND, "radar": radar, "antenna": {"beamwidth_deg": radar.e_plane_deg}}
        with tempfile.TemporaryDirectory() as folder:
            right = day(Path(folder, "right"), **alike).stored()
            for index, (mistake, (typed, words)) in enumerate(MISTAKES.items()):
                wrong = day(Path(folder, str(index)), **alike | typed)
                with redirect_stdout(io.StringIO()):
                    amended = wrong.amend(*words.format(radar.e_plane_deg).split())
                before, after = (
                    max(map(worst_db, it, right)) for it in (wrong.stored(original=True), amended)
                )
                flags = set(amended[-1].flags) ^ set(right[-1].flags)
                print(f"{name}, {mistake}: {before:.2f}, amended {after:.3f}", *flags, flush=True)


if __name__ == "__main__":
    main()
