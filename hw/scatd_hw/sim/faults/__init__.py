"""Faults of a radar and its digitizer, by name. Give any number of them to an Instrument."""

from scatd_hw.sim.faults.base import Fault
from scatd_hw.sim.faults.interference import Bursts, Carrier, NarrowBand
from scatd_hw.sim.faults.sampling import (
    RepeatedBuffer,
    ShortConverter,
    SlippedChannels,
    SwappedIq,
    Unsettled,
    WrongClock,
    Zeros,
)
from scatd_hw.sim.faults.wiring import (
    DeadReceiver,
    DriftingGains,
    LooseCable,
    StuckSwitch,
    SwappedPorts,
    TurnedPhase,
)

FAULTS: dict[str, type[Fault]] = {
    "dead-receiver": DeadReceiver,
    "swapped-iq": SwappedIq,
    "turned-phase": TurnedPhase,
    "swapped-ports": SwappedPorts,
    "stuck-switch": StuckSwitch,
    "loose-cable": LooseCable,
    "drifting-gains": DriftingGains,
    "slipped-channels": SlippedChannels,
    "repeated-buffer": RepeatedBuffer,
    "zeros": Zeros,
    "bursts": Bursts,
    "narrow-band": NarrowBand,
    "carrier": Carrier,
    "short-converter": ShortConverter,
    "unsettled": Unsettled,
    "wrong-clock": WrongClock,
}
