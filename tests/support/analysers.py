"""Each model of analyser, emulated and wired as its users would have it."""

from contextlib import contextmanager

from scatd.config import Config, parse
from scatd.service.acquire.setup import setup_of
from scatd_hw.analysers.channels import Channel
from scatd_hw.analysers.session import Device
from scatd_hw.emulators.front_end import FrontEnd
from scatd_hw.sim.instrument import Instrument

NAMES = ("vv", "vh", "hv", "hh")
ONE_ANTENNA = dict(zip(NAMES, ("S11", "S12", "S21", "S22"), strict=True))
TWO_ANTENNAS = dict(zip(NAMES, ("S31", "S32", "S41", "S42"), strict=True))
ONE_PATH = dict.fromkeys(NAMES, "S21")
STATES = dict(zip(NAMES, ("00", "01", "10", "11"), strict=True))
WIRING = {
    "pna": (TWO_ANTENNAS, None),
    "ena": (ONE_ANTENNA, None),
    "fieldfox": (ONE_PATH, "mini-circuits"),
    "znb": (TWO_ANTENNAS | {"loop": "S43"}, None),
    "copper-mountain": (ONE_ANTENNA, None),
    "librevna": (ONE_ANTENNA, None),
    "nanovna-h": (ONE_PATH, "numato"),
    "nanovna-v2": (ONE_PATH, "numato"),
    "litevna": (ONE_PATH | {"loop": "S21"}, "mini-circuits"),
}
RADAR = Instrument(1.5e9, 2.5e9, 201)


@contextmanager
def emulated(model, folder, radar=RADAR, *, pace=0.0, noise_db=-150.0, states=None):
    """The running FrontEnd, with `sections` for a configuration that matches it."""
    parameters, switch = WIRING[model]
    states = states or STATES
    if "loop" in parameters:
        states = {name: f"{state}0" for name, state in states.items()} | {"loop": "001"}
    channels = {name: Channel(s, states[name] if switch else "") for name, s in parameters.items()}

    def device(name):
        is_serial = name == "numato" or name.startswith(("nanovna", "litevna"))
        return Device(name, str(folder / name) if is_serial else "127.0.0.1:0")

    front_end = FrontEnd(radar, channels, noise_db)
    with front_end.serving(device(model), switch and device(switch), pace):
        keys = "start_hz", "stop_hz", "samples", "range_offset_m"
        front_end.sections = {
            "radar": {key: getattr(radar, key) for key in keys},
            "analyser": {"model": model, "address": front_end.analyser.address, **parameters},
        }
        if switch:
            front_end.switch.travel_s = 0.004
            keys = {"model": switch, "address": front_end.switch.address, "settle_s": 0.005}
            front_end.sections["switch"] = keys | states
        yield front_end


def setup_for(front_end, **changes):
    sections = {name: keys | changes.get(name, {}) for name, keys in front_end.sections.items()}
    return setup_of(parse(Config, sections))
