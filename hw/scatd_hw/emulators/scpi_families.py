"""What each emulated family of SCPI analysers knows. It shares nothing with the drivers' dialects.

Headers are in short form, without their numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Family:
    identity: str
    preset: Mapping[str, str]  # the settings that it has, as *RST leaves them
    actions: Mapping[str, str]  # the emulator's method for each other header
    free_run: tuple[str, str]  # the setting with which it sweeps by itself
    formats: Mapping[str, str]  # NumPy's type for each, and nothing for text
    left_on: Mapping[str, str]  # by an earlier user
    ports: int = 4
    band_hz: tuple[float, float] = (1e5, 20e9)
    max_points: int = 10001
    max_traces: int = 16
    quote: str = '"'
    numbered_channels: bool = True


BANDWIDTHS_HZ = (10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)
POWER_DBM = (-45, 3)

_SWEEP = {
    "SENS:FREQ:STAR": "1e7",
    "SENS:FREQ:STOP": "3e9",
    "SENS:SWE:POIN": "201",
    "SENS:SWE:TIME": "0.01",
    "SENS:BWID": "10000",
    "SENS:AVER:COUN": "1",
    "SOUR:POW": "0",
    "CALC:CORR:EDEL:TIME": "0",
}
_BENCHTOP = _SWEEP | {
    "SENS:SWE:TYPE": "LIN",
    "SENS:AVER:STAT": "0",
    "SENS:CORR:STAT": "0",
    "OUTP:STAT": "1",
    "SOUR:POW:ATT": "0",
}
_LEFT_ON = {"SENS:CORR:STAT": "1", "CALC:CORR:EDEL:TIME": "1e-9"}
_NAMED_TRACES = {
    "CALC:PAR:DEL:ALL": "delete_all",
    "CALC:PAR:DEL": "delete",
    "CALC:PAR:SEL": "select_by_name",
    "CALC:PAR:SEL?": "selected",
    "CALC:DATA?": "data",
}
_NUMBERED_TRACES = {
    "CALC:PAR:COUN": "set_count",
    "CALC:PAR:COUN?": "count",
    "CALC:PAR:DEF": "define",
    "CALC:PAR:DEF?": "definition",
    "CALC:PAR:SEL": "select_by_number",
}
_FORMATS = {"ASC,0": "", "REAL,32": "f4", "REAL,64": "f8"}

_PNA = Family(
    "Keysight Technologies,N5227B,emulated,A.13",
    _BENCHTOP
    | {"FORM": "ASC,0", "FORM:BORD": "NORM", "TRIG:SOUR": "IMM", "SENS:SWE:MODE": "CONT"}
    | {"SENS:AVER:MODE": "SWE", "SYST:ACT:CHAN": "1"}
    | {"DISP:WIND:CAT": '"1"', "DISP:WIND:TRAC:FEED": ""},
    _NAMED_TRACES
    | {"CALC:PAR:EXT": "create", "CALC:PAR:CAT:EXT?": "catalogue", "SENS:SWE:MODE": "sweep_mode"}
    | {"SYST:CAP:HARD:PORT:COUN?": "ports"},
    ("SENS:SWE:MODE", "CONT"),
    _FORMATS,
    _LEFT_ON,
)
_ZNB = Family(
    "Rohde-Schwarz,ZNB20-4Port,emulated,3.40",
    _BENCHTOP
    | {"FORM": "ASC,0", "FORM:BORD": "SWAP", "INIT:CONT": "1"}
    | {"INST:NSEL": "1", "DISP:TRAC:EFE": ""},
    _NAMED_TRACES | {"CALC:PAR:SDEF": "create", "CALC:PAR:CAT?": "catalogue", "INIT:IMM": "start"},
    ("INIT:CONT", "1"),
    _FORMATS,
    _LEFT_ON | {"FORM:BORD": "NORM"},
    quote="'",
)
_ENA = Family(
    "Agilent Technologies,E5071C,emulated,B.13",
    _BENCHTOP | {"FORM:DATA": "ASC", "FORM:BORD": "NORM", "TRIG:SOUR": "INT", "INIT:CONT": "0"},
    _NUMBERED_TRACES
    | {"CALC:SEL:DATA:SDAT?": "data", "SENS:FREQ:DATA?": "frequencies"}
    | {"TRIG:SING": "bus_trigger", "*TRG": "unawaited_trigger"},
    ("TRIG:SOUR", "INT"),
    {"ASC": "", "REAL32": "f4", "REAL": "f8"},
    _LEFT_ON,
    max_points=1601,
)
_COPPER_MOUNTAIN = replace(
    _ENA,
    identity="CMT, C4220, emulated, 21.1",
    preset={**_ENA.preset, "DISP:SPL": "1", "DISP:WIND:ACT": ""}
    | {"SERV:CHAN:COUN": "16", "SERV:CHAN:ACT": "1", "SERV:CHAN:TRAC:ACT": "1"},
    formats={"ASC": ""},  # binary needs HiSLIP
    ports=2,
)
_FIELDFOX = Family(
    "Keysight Technologies,N9918A,emulated,A.11",
    _SWEEP
    | {"FORM": "ASC,0", "INIT:CONT": "1", "INST:SEL": "CAT", "SENS:CORR:USER": "0"}
    | {"SOUR:POW:ALC": "HIGH", "DISP:WIND:SPL": "D1"},
    _NUMBERED_TRACES | {"CALC:DATA:SDAT?": "data", "INIT:IMM": "start", "INIT": "start"},
    ("INIT:CONT", "1"),
    _FORMATS,
    {"SENS:CORR:USER": "1", "CALC:CORR:EDEL:TIME": "1e-9"},
    ports=2,
    max_traces=4,
    numbered_channels=False,
)

FAMILIES = {
    "pna": _PNA,
    "znb": _ZNB,
    "ena": _ENA,
    "copper-mountain": _COPPER_MOUNTAIN,
    "fieldfox": _FIELDFOX,
}
