"""The switches that can be driven, by their names in the configuration."""

from scatd_hw.switches.driver import Switch
from scatd_hw.switches.minicircuits import MiniCircuits
from scatd_hw.switches.modem_lines import ModemLines
from scatd_hw.switches.numato import Numato

SWITCHES: dict[str, type[Switch]] = {
    "numato": Numato,
    "mini-circuits": MiniCircuits,
    "rts-dtr": ModemLines,
}
