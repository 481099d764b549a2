import json
import math
import random
import time
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor
from types import SimpleNamespace
from unittest import mock

import pytest

from scatd_hw.devices.gpsd import GpsdParser
from scatd_hw.devices.nmea import NmeaParser
from scatd_hw.devices.readings import Readings

GGA = "GPGGA,120000,4530.0,S,07315.0,W,1,08,1.0,12.5,M,3,M,,"
RMC = "GLRMC,120000.25,A,4530.0,S,07315.0,W,10.0,20,010625,,,A"
PASHR = "PASHR,120000.000,271.5,T,+03.25,-00.75,+00.00,0.1,0.1,0.5,1,0"
TPV = {"class": "TPV", "device": "a", "mode": 3, "lat": 1, "lon": 2, "altMSL": 3, "speed": 4}
TPV["time"] = "2025-06-01T12:00:00.000Z"


def line(said):
    if isinstance(said, str):
        return f"${said}*{reduce(xor, said.encode(), 0):02X}".encode()
    return json.dumps(said).encode() if isinstance(said, dict) else said


def heard(*said):
    readings = Readings()
    parser = (GpsdParser if isinstance(said[0], dict) else NmeaParser)(readings)
    clock = SimpleNamespace(time=time.time, monotonic=lambda: now_s)
    with mock.patch("scatd_hw.devices.readings.time", clock):
        now_s = time.monotonic()
        for each in said:
            if isinstance(each, float):  # a pause
                now_s += each
            else:
                parser.take(line(each))
    parts = {name: part.get(60) for name, part in vars(readings).items() if name != "doubts"}
    return {name: value for name, value in parts.items() if value is not None}


def test_a_fix_has_no_heading():
    since_s = (datetime.now(UTC) - datetime(2025, 6, 1, 12, tzinfo=UTC)).total_seconds()
    assert heard(b"\xb5b$\x01" + line(GGA), RMC) == {
        "position_deg": (-45.5, -73.25),
        "altitude_m": 12.5,
        "speed_m_s": pytest.approx(5.14444),
        "clock_offset_s": pytest.approx(since_s, abs=15),
    }


@pytest.mark.parametrize(
    "bad",
    [GGA.replace("W,1", f"W,{quality}") for quality in ("0", "", "6", "7", "8")]
    + [RMC[:-1] + mode for mode in "NEMS"]
    + [RMC.replace(",A,", ",V,"), GGA.replace(",S,", ",,"), "GPGGA,,,,,,1,,,,,,,,"]
    + [GGA.replace("4530", latitude) for latitude in ("4575", "9130")]
    + [GGA.replace("4530", "0000").replace("07315", "00000")],
)
def test_no_fix_clears_it(bad):
    assert heard(GGA, RMC, bad) == {}


def test_an_old_rmc_does_not_vouch_for_a_simulated_fix():
    assert heard(GGA.replace("W,1", "W,8"), RMC[:-2]) == {}
    assert "speed_m_s" in heard(GGA.replace("W,1", "W,8"), GGA, RMC[:-2])


def test_checksums_are_required():
    assert heard(b"$GPHDT,12.0,T", b"$GPHDT,12", line("GPHDT,12.0,T").replace(b"12", b"13")) == {}


def test_angles():
    said = "HEHDT,360.0,T", "IIXDR,C,9,C,ROLL,A,-1.5,D,PITCH", "YXXDR,A,2,D,Heel"
    assert heard(*said) == {"heading_deg": 0, "pitch_deg": -1.5, "roll_deg": 2}
    assert heard(*said, "HEHDT,,T", "IIXDR,A,,D,PTCH,A,nan,D,ROLL") == {}


def test_ths_and_pashr():
    assert heard("GNTHS,77.25,A") == {"heading_deg": 77.25}
    for mode in "EMSV":
        assert heard("GNTHS,77.25,A", f"GNTHS,77.25,{mode}") == {}
    assert heard(PASHR) == {"heading_deg": 271.5, "roll_deg": 3.25, "pitch_deg": -0.75}
    assert "heading_deg" not in heard(PASHR.replace(",T,", ",M,"))
    assert heard("PASHR,ATT,153663.5,37.5,1.5,2.5,0.002,0.02,0") == {}


def test_a_field_that_is_not_used_may_hold_anything():
    odd = (
        GGA.replace("08,1.0", "x,-").replace("3,M,,", "?,M,old,BASE"),
        RMC.replace(",20,", ",n/a,"),
    )
    assert heard(*odd) == heard(GGA, RMC) | {"clock_offset_s": mock.ANY}
    assert heard(GGA.replace(".0,S", ",S"))["position_deg"] == (-45.5, -73.25)


@pytest.mark.parametrize("first", [GGA, RMC, PASHR, TPV], ids=["GGA", "RMC", "PASHR", "TPV"])
def test_a_report_whose_time_has_been_heard_before_is_not_fresh(first):
    def at(second):
        if isinstance(first, dict):
            return first | {"time": f"2025-06-01T12:00:{second:02}Z"}
        return first.replace("120000", f"1200{second:02}")

    assert heard(first, 0.9, first)  # a fast receiver that gives whole seconds
    assert heard(first, 1.0, first, 1.0, first, "GPHDT,1,T") == {}
    assert heard(at(0), 1.0, at(1), 1.0, at(2), 1.0, at(0), 1.0, at(1)) == {}  # a loop
    assert heard(first, 2.0, first, 1.0, at(3))
    assert heard(at(30), 1.0, at(13))  # it has learnt of the leap seconds
    assert heard(first, 86400.0, first)


def test_the_sentences_that_gpsd_passes_on_can_veto_its_fix_but_not_give_one():
    assert heard(TPV, RMC[:-1] + "S", TPV) == {}
    assert heard(TPV, GGA, RMC)["position_deg"] == (1, 2)


def test_a_rolled_over_date_is_ignored():
    early = datetime.now(UTC) - timedelta(weeks=1024)
    for said in RMC.replace("010625", f"{early:%d%m%y}"), TPV | {"time": early.isoformat()}:
        assert {"position_deg", "clock_offset_s"} & set(heard(said)) == {"position_deg"}


def test_gpsd():
    for change in {"mode": 1}, {"status": 5}, {"status": 7}, {"status": 8}, {"lat": math.nan}:
        assert heard(TPV, TPV | change) == {}
    assert "altitude_m" not in heard(TPV, TPV | {"mode": 2})
    for partial in {"mode": 3, "device": "a"}, {"mode": 1, "device": "compass"}:
        assert heard(TPV, {"class": "TPV"} | partial)["position_deg"] == (1, 2)


def test_fuzz():
    rng = random.Random(7)
    words = ["", "nan", "inf", "-1", "1e999", "9" * 30, "A", "N", "0", ".", "999999", "235960"]
    values = [None, True, math.nan, math.inf, 10**400, -1e9, "", "x", [], {}, "0001-01-01T00:00Z"]
    for _ in range(1500):
        fields = rng.choice([GGA, RMC, "GPHDT,1,T", "IIXDR,A,1,D,PTCH,A,2,D,ROLL", PASHR]).split(
            ","
        )
        fields[rng.randrange(1, len(fields))] = rng.choice(words)
        sentence = ",".join(fields[: rng.choice([99, rng.randrange(1, 15)])])
        report = rng.choice([TPV, {"class": "ATT", "heading": 1, "pitch": 2, "roll": 3}])
        report = report | {rng.choice(list(report)): rng.choice(values)}
        for said in sentence, report:
            got = heard(said, rng.randbytes(40))
            places = None, (-45.5, -73.25), (45.5, -73.25), (1, 2)  # "N" is a fair hemisphere
            assert got.pop("position_deg", None) in places, said
            assert math.isfinite(got.pop("clock_offset_s", 0)), said
            assert all(abs(value) <= 360 for value in got.values()), said
