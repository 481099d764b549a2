import tomllib

import pytest

from scatd.config import Config, ConfigError, parse
from scatd.service.acquire.setup import setup_of

RADAR = "[radar]\nstart_hz = 4e9\nstop_hz = 5e9\nsamples = 201\n"
PNA = '[analyser]\nmodel = "pna"\naddress = "127.0.0.1:5025"\n'
NANO = '[analyser]\nmodel = "litevna"\naddress = "/dev/a"\n'
S21 = "".join(f'{name} = "s21"\n' for name in ("vv", "vh", "hv", "hh"))
SWITCH = '[switch]\nmodel = "numato"\naddress = "/dev/b"\nvv = "00"\nhh = "11"\n'
CROSS = 'vh = "01"\nhv = "10"\n'


def setup(text):
    return setup_of(parse(Config, tomllib.loads(RADAR + text)))


def test_a_channel_is_a_parameter_and_a_state():
    assert setup(PNA).channels["vh"] == ("S12", "")
    assert setup(NANO + S21 + SWITCH + CROSS).channels["vh"] == ("S21", "01")


@pytest.mark.parametrize(
    "text",
    [NANO, PNA + S21, PNA + 'vv = "S31"\nhh = "S42"', PNA + 'vh = ""', NANO + S21 + SWITCH],
)
def test_fewer_than_four_channels_are_plainly_not_supported(text):
    with pytest.raises(ConfigError, match="fewer than four channels is not supported"):
        setup(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no .analyser. to drive"),
        (SWITCH + CROSS, "needs an .analyser"),
        ('waveform = "fmcw"\n' + PNA, "stepped"),
        (PNA.replace(":5025", ""), "such as .192.168.1.50:5025"),
        (PNA + 'commands = ["*IDN?"]', "no query"),
        (PNA + 'loop = "S11"', "vv and loop would be the same"),
        (NANO + S21 + "power_dbm = 0\n" + SWITCH + CROSS, "power_dbm cannot be set"),
        (NANO.replace("litevna", "nanovna-h") + S21 + SWITCH + CROSS, "ends at 2.7 GHz"),
        (NANO + S21 + SWITCH + 'vh = "01"\nhv = 10', "in quotes"),
        (NANO + S21 + SWITCH + 'vh = "1"\nhv = "10"', "same number of digits"),
        (NANO + S21 + SWITCH + CROSS + 'loop = "11"', "under both"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(ConfigError, match=words):
        setup(text)
