import math
import random
from itertools import pairwise

import numpy as np
import pytest

from scatd_hw.devices.travel import Angles, Travel
from scatd_protocol import Refused

CAB = Travel((-180, 450), (0, 90), [(-20, 20, 0, 35)])


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ((math.nan, 40), "finite"),
        ((40, math.inf), "finite"),
        ((451, 40), "azimuth of 451° is outside"),
        ((40, -1), "elevation of -1° is outside"),
        ((20, 35), "keep-out"),
        ((350, 10), r"keep-out sector \[-20, 20, 0, 35\]"),
    ],
)
def test_a_forbidden_goal_is_refused(goal, reason):
    with pytest.raises(Refused, match=reason) as refusal:
        CAB.route(Angles(90, 50), Angles(*goal))
    assert refusal.value.remedy


def test_it_goes_straight_or_round_or_refuses():
    assert CAB.route(Angles(30, 0), Angles(90, 90)) == [(90, 90)]
    assert CAB.route(Angles(-50, 10), Angles(50, 20)) == [(-50, 37), (50, 37), (50, 20)]
    assert CAB.duration_s(Angles(-50, 10), Angles(50, 20), 2) == (27 + 100 + 17) / 2
    with pytest.raises(Refused, match="no way round"):
        Travel((-90, 90), (0, 90), [(0, 0, 0, 90)]).route(Angles(-5, 5), Angles(5, 5))


@pytest.mark.parametrize(
    ("start", "first"),
    [((18, 10), (22, 10)), ((0, 30), (0, 37)), ((1, 1), (22, 1)), ((60, 95), (60, 90))],
)
def test_a_trespasser_leaves_by_the_shortest_way(start, first):
    assert CAB.route(Angles(*start), Angles(-90, 10))[0] == first


def test_routes_are_clear_and_found_wherever_a_flood_fill_finds_one():
    from scipy.ndimage import binary_dilation, label

    rng, detours, refusals = random.Random(1), 0, 0
    azimuth, elevation = np.mgrid[0:501, 0:61]
    for _ in range(150):
        corners = [(rng.randint(-360, 360), rng.randint(-20, 50)) for _ in range(rng.randint(1, 6))]
        sectors = [(a, a + rng.randint(0, 60), e, e + rng.randint(0, 60)) for a, e in corners]
        barred = np.zeros(azimuth.shape, bool)
        for left, right, bottom, top in sectors:
            across = (azimuth - left) % 360 <= right - left
            barred |= across & (bottom <= elevation) & (elevation <= top)
        near = binary_dilation(barred, np.ones((3, 3)))
        regions, free = label(~near)[0], np.argwhere(~near)
        start, goal = (Angles(*free[rng.randrange(len(free))].tolist()) for _ in range(2))
        try:
            route = Travel((0, 500), (0, 60), sectors).route(start, goal)
        except Refused:
            refusals += 1
            assert regions[start] != regions[goal]
            continue
        assert route[-1] == goal
        detours += len(route) > 1
        for leg in pairwise([start, *route]):
            (left, bottom), (right, top) = np.sort(leg, axis=0).astype(int)
            assert 0 <= left <= right <= 500 and 0 <= bottom <= top <= 60
            assert not near[left : right + 1, bottom : top + 1].any()
            assert len(route) == 1 or left == right or bottom == top
    assert detours > 30 and refusals > 3


def test_a_tour_is_judged_as_its_legs_are_one_by_one():
    rng, outcomes = np.random.default_rng(2), set()
    for _ in range(60):
        corners, sizes = rng.uniform([-180, -20], [180, 50], (6, 2)), rng.uniform(0, 70, (6, 2))
        sectors = np.stack([corners, corners + sizes], axis=2).reshape(-1, 4).tolist()
        travel = Travel((-180, 180), (0, 60), map(tuple, sectors))
        stops = rng.uniform([-185, 0], [185, 60], (8, 2))
        allowed = travel.allowed(stops)
        assert list(allowed) == [travel.trespass_deg(Angles(*it)) == 0 for it in stops]
        legs = pairwise(Angles(*it) for it in stops[allowed].tolist())
        try:
            one_by_one_s = sum(travel.duration_s(*leg, 6) for leg in legs)
        except Refused:
            outcomes.add("refused")
            with pytest.raises(Refused, match="no way round"):
                travel.tour_s(stops[allowed], 6)
        else:
            outcomes.add("timed")
            assert travel.tour_s(stops[allowed], 6) == pytest.approx(one_by_one_s)
    assert outcomes == {"refused", "timed"}
