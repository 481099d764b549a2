import pytest

from scatd.config import Measurement


@pytest.mark.parametrize(("mode", "other"), [("point", "Terrain:"), ("terrain", "Point:")])
def test_only_the_settings_of_the_mode_are_shown(command, stand_in, status, mode, other):
    labels = {"site": "a", "plot": "b", "note": "c"}
    measurement = Measurement(mode=mode, height_m=10.0, incidence_deg=40.0, **labels).model_dump()
    stand_in.answer(status | {"measurement": measurement})
    for output in (command("status")[1], command("set")[1]):
        for key, field in Measurement.model_fields.items():
            assert (f"{key}=" in output) != field.description.startswith(other)


def test_set_says_when_a_change_has_no_effect_yet(command, stand_in, status):
    stand_in.answer(status)
    assert "not used in point mode: looks=5\n" in command("set --looks 5 --sweeps 64")[1]
