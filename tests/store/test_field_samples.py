"""Notes and a scan by hand, as their first format stored them."""

from pathlib import Path

import numpy as np

from scatd.store.notes import read_notes
from scatd.store.patterns import Sightings

SAMPLE = Path(__file__).parent / "samples/field-v1"


def test_a_note_opens_whole():
    (note,) = read_notes(SAMPLE)["notes"]
    assert (note["who"], note["text"]) == ("ada@truck", "Dew until 09:30")
    assert note["labels"]["site"] == "Sodankylä"


def test_the_open_scan_is_the_one_after_the_discarded():
    about, sightings = Sightings(SAMPLE).read()
    assert about["sphere"]["diameter_m"] == 0.3048
    assert [it.aim_deg for it in sightings] == [[0, 90], [2, 90]]
    np.testing.assert_array_equal(sightings[1].echo.matrix[0], 0.8 * np.eye(2))
