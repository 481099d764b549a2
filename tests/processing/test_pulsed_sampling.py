import pytest

from support.pulsed import worst_error


@pytest.mark.parametrize("oversampling", [1.1, 1.25, 2])
def test_a_pulse_is_right_within_the_papers_limit_or_flagged(oversampling):
    error, flags = worst_error(oversampling, steps=2)
    assert ("pulse_aliased" in flags) == (oversampling < 1.2)
    assert error < 10 ** (0.4 / 20) - 1 or oversampling < 1.2
