import pytest

from scatd.export.table import _as_text


@pytest.mark.parametrize("name", ["MAY-1", "TRUE", "false", "SEPT2", "March 3, 2027", "dec/26"])
def test_what_a_spreadsheet_would_convert_stays_text(name):
    assert _as_text(name, is_users=True) == f"'{name}"


@pytest.mark.parametrize("name", ["May", "true north", "may-1.s2p", "plot-1"])
def test_other_names_are_left_alone(name):
    assert _as_text(name, is_users=True) == name
