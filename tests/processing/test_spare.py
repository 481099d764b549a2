import numpy as np

from scatd.processing.spare import Pace
from scatd_hw.digitizer.block import Block


def test_a_fast_radar_is_not_taken_for_a_slow_one_after_a_pause():
    def record_from(t_ns, period_ns):
        for first in range(0, 40, 10):
            pace.note(Block(0, t_ns + first * period_ns, 0, "cf32_le", [np.zeros(10)], None))
        return pace.leaves_time(1000)

    pace = Pace()
    assert record_from(0, 10**6)
    assert not record_from(3600 * 10**9, 10**5)
