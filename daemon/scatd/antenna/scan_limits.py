"""What a scan of the sphere must be, for its pattern to be trusted."""

import numpy as np

from scatd.antenna.scan import GAUSSIAN_DB, MainLobe, TwoWay
from scatd.dsp.echo import Echo
from scatd_protocol.errors import Refused

MAX_AIM_LOSS_DB = 0.15
MAX_FLOOR_DB = -33.0  # adds a quarter of a dB to a vh/vv of -21 dB
MAX_CHANGE_DB, MAX_CHANGE_DEG = 0.4, 4.0
MAX_RIM_DB = -20.0  # two-way
COVERED = 1.4  # beamwidths from the axis
MAX_GAP = 0.25  # beamwidths, from any point in there to the nearest direction
_FARTHEST_COVERED_DEG = 70.0
_RIM = 1.1, 1.7  # beamwidths
_NOISE_REMEDY = (
    "Average more with --sweeps, use a larger or nearer sphere, "
    "or put it where nothing else is at its range."
)


def main_lobe(two_way: TwoWay) -> MainLobe:
    lobe = MainLobe.of(two_way.offset_deg, two_way.level_db)
    if not np.isfinite(lobe.width_deg).all():
        raise Refused(
            "the echo does not fall away as the beam leaves the sphere",
            "Check the aim, that the antenna turns on both axes, and the beamwidth in [antenna].",
        )
    return lobe


def miss_deg(two_way: TwoWay) -> np.ndarray | None:
    """Where the beam's centre is [(up, right)], if the first direction missed it.

    The two beams of a squinted antenna lie apart, and any aim between them will do.
    """
    lobe = main_lobe(two_way)
    width_deg = lobe.width_deg.min(axis=0)
    v, h = (
        MainLobe.of(two_way.offset_deg, each).peak_deg.mean(axis=0) / width_deg
        for each in two_way.copolar_db
    )
    nearest = v + (h - v) * np.clip(-v @ (h - v) / max((h - v) @ (h - v), 1e-12), 0, 1)
    return None if -GAUSSIAN_DB * (nearest @ nearest) <= MAX_AIM_LOSS_DB else lobe.peak_deg.mean(0)


def gap_deg(offset_deg: np.ndarray, lobe: MainLobe) -> np.ndarray | None:
    """The offset that most needs a direction, or None if the beam is covered at each frequency."""
    radius, turn = np.meshgrid(np.linspace(0, COVERED, 15), np.radians(np.arange(0, 360, 7.5)))
    disc = np.column_stack([(radius * np.cos(turn)).ravel(), (radius * np.sin(turn)).ravel()])
    for width_deg in lobe.width_deg:
        points = disc[np.hypot(*(disc * width_deg).T) <= _FARTHEST_COVERED_DEG]
        gaps = abs((points @ [1, 1j])[:, None] - offset_deg / width_deg @ [1, 1j]).min(axis=1)
        if gaps.max() > MAX_GAP:
            return points[gaps.argmax()] * width_deg
    return None


def require_clean(two_way: TwoWay, lobe: MainLobe) -> None:
    if two_way.floor_db > MAX_FLOOR_DB:
        raise Refused(
            f"the sphere's echo is too weak: noise and clutter would pass for a vh/vv of "
            f"{two_way.floor_db:.0f} dB, and {MAX_FLOOR_DB:g} dB is the most allowed",
            _NOISE_REMEDY,
        )
    widths = np.linalg.norm(two_way.offset_deg / lobe.width_deg[:, None], axis=2)
    rim_db = two_way.level_db[(widths > _RIM[0]) & (widths < _RIM[1])]
    if rim_db.size and (mean_db := 10 * np.log10(np.mean(10 ** (rim_db / 10)))) > MAX_RIM_DB:
        raise Refused(
            f"at the beam's edge the echo is only {-mean_db:.0f} dB down, so it is not all the "
            "sphere's",
            "Put the sphere where nothing else is at its range.",
        )


def require_unchanged(first: Echo, last: Echo) -> None:
    """Of two echoes on the boresight. Drift or a shifted sphere would pass for the pattern."""
    before, after = (it.matrix.diagonal(axis1=1, axis2=2) for it in (first, last))
    change_db = 10 * np.log10((abs(after) ** 2).sum(0) / (abs(before) ** 2).sum(0) + 1e-30)
    ratio = after * before.conj()
    change_deg = abs(np.angle((ratio[:, 0] * ratio[:, 1].conj()).sum(), deg=True))
    if abs(change_db).max() > MAX_CHANGE_DB or change_deg > MAX_CHANGE_DEG:
        raise Refused(
            f"the echo on the boresight changed during the scan, by {max(change_db, key=abs):+.1f}"
            f" dB, and {change_deg:.0f}° between vv and hh",
            "Steady the sphere and the truck, let the radar warm up, and scan again.",
        )


def in_words(offset_deg: np.ndarray) -> str:
    """The turn of the antenna that puts the sphere at this offset."""
    up, right = offset_deg
    return (
        f"{abs(up):.1f}° {'down' if up > 0 else 'up'} and "
        f"{abs(right):.1f}° to the {'left' if right > 0 else 'right'}"
    )
