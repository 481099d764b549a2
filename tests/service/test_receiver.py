import numpy as np
import pytest

from scatd.captures.collector import default_sweeps
from scatd.service.receiver import Receiver
from scatd_hw.digitizer.block import Block


class Analyser:
    sweeps_received = 0

    def receive(self):
        self.sweeps_received += 1
        return [Block(0, 0, 0, "cf32_le", [np.ones((1, 2, 2, 64), "f4")], None)]


def test_a_sweep_every_six_seconds_is_a_pace_and_no_fault():
    receiver = Receiver(Analyser(), 0.0)
    for now_s in range(6, 40):
        if now_s % 6 == 0:
            receiver.receive(lambda: 1, now_s)
        receiver.update_rate(now_s + 0.5)
        assert receiver.receiving(now_s + 0.5)
        assert receiver.rate_hz == pytest.approx(1 / 6)
    assert receiver.is_slow
    assert default_sweeps(64, receiver.rate_hz) == 5
    receiver.update_rate(60)
    assert (receiver.receiving(60), receiver.rate_hz) == (False, 0)
