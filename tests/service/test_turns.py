import pytest

from scatd.service.health.turns import Turns


@pytest.mark.parametrize(("busy_s", "sweeps"), [(0.0, 512), (0.005, 512), (0.07, 128), (5.0, 64)])
def test_a_slower_processor_takes_shorter_blocks(busy_s, sweeps):
    turns = Turns()
    turns.note_block(512, busy_s)
    assert (turns.affordable(512), turns.affordable(1)) == (sweeps, 1)
