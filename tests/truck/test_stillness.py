import pytest

from scatd.service.tracker import Stillness

YEAR_S = 365 * 86400


def first_counted_s(stamp_s, backlog_s):
    """When that frame was taken, of one each 10 ms, after a move that ends at 100 s."""
    stillness = Stillness()
    for frame in range(9000, 12000):
        taken_s = frame / 100
        now_s = taken_s + 0.002 + (backlog_s if taken_s > 95 else 0)
        if now_s < 100:
            stillness.disturb(100)
        stillness.note_time(round(1e9 * stamp_s(taken_s)), now_s)
        stillness.note_block(now_s)
        if stillness.holds:
            return taken_s
        stillness.note_dry(now_s)  # as when the backlog is in the kernel, or at the digitizer
    return None


@pytest.mark.parametrize("backlog_s", [0, 0.3, 4])
@pytest.mark.parametrize("offset_s", [0, 50 * YEAR_S])
def test_sweeps_that_were_queued_during_a_move_never_count(offset_s, backlog_s):
    assert 99.99 < first_counted_s(lambda true_s: true_s + offset_s, backlog_s) < 100.05


@pytest.mark.parametrize("stamp_s", [lambda _: 0, lambda true_s: true_s + 3600 * (true_s < 98)])
def test_a_clock_that_stands_or_is_set_back_holds_nothing_up(stamp_s):
    assert 99.99 < first_counted_s(stamp_s, 0) < 100.05
