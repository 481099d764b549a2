"""How each family of SCPI analysers spells the same few things.

In a command, {n} is a trace's number from 1, and {s} its S-parameter.
"""

from dataclasses import dataclass, replace

from scatd_hw.analysers.settings import Setting


@dataclass(frozen=True)
class Dialect:
    preset: tuple[str, ...]  # ends an earlier user's gating, smoothing, delay and the like
    hold: tuple[str, ...]  # so that it sweeps only when triggered
    trigger: str  # the one that *OPC? waits for
    read: str
    fixed: tuple[Setting, ...]
    # Traces have names, and this makes one; or else they are numbered.
    named_trace: str | None = None
    catalogue: str = ""  # lists names and parameters in turn
    channel: str = "1"
    binary: bool = True  # little-endian 32-bit floats


_PLAIN_SWEEP = (
    Setting("SENS1:SWE:TYPE", "LIN"),
    Setting("SENS1:AVER:STAT", 0),
    Setting("SENS1:CORR:STAT", 0),
    Setting("OUTP:STAT", 1),
)
_LITTLE_ENDIAN = Setting("FORM:BORD", "SWAP")

PNA = Dialect(
    preset=("*RST",),
    hold=("SENS1:SWE:MODE HOLD",),
    trigger="SENS1:SWE:MODE SING",
    read="CALC1:DATA? SDATA",
    fixed=(*_PLAIN_SWEEP, Setting("TRIG:SOUR", "IMM"), Setting("FORM", "REAL,32"), _LITTLE_ENDIAN),
    named_trace="CALC1:PAR:EXT 'scatd_{s}',{s}",
    catalogue="CALC1:PAR:CAT:EXT?",
)

ZNB = Dialect(
    preset=("*RST",),
    hold=("INIT1:CONT OFF",),
    trigger="INIT1:IMM",
    read="CALC1:DATA? SDAT",
    fixed=(*_PLAIN_SWEEP, Setting("FORM", "REAL,32"), _LITTLE_ENDIAN),
    named_trace="CALC1:PAR:SDEF 'scatd_{s}','{s}'",
    catalogue="CALC1:PAR:CAT?",
)

_BUS_TRIGGER = Setting("TRIG:SOUR", "BUS"), Setting("INIT1:CONT", 1)
ENA = Dialect(
    preset=("*RST",),
    hold=("TRIG:SOUR BUS",),
    trigger="TRIG:SING",
    read="CALC1:SEL:DATA:SDAT?",
    fixed=(*_PLAIN_SWEEP, *_BUS_TRIGGER, Setting("FORM:DATA", "REAL32"), _LITTLE_ENDIAN),
)

# Older versions of its program send binary only over HiSLIP.
COPPER_MOUNTAIN = replace(
    ENA, fixed=(*_PLAIN_SWEEP, *_BUS_TRIGGER, Setting("FORM:DATA", "ASC")), binary=False
)

FIELDFOX = Dialect(
    preset=("*RST", "INST:SEL 'NA'"),
    hold=("INIT:CONT 0", "SOUR:POW:ALC MAN"),
    trigger="INIT:IMM",
    read="CALC:DATA:SDATA?",
    fixed=(
        Setting("INIT:CONT", 0),
        Setting("SENS:AVER:COUN", 1),
        Setting("SENS:CORR:USER", 0),
        Setting("FORM", "REAL,32"),
    ),
    channel="",
)
