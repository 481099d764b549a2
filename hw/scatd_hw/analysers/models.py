"""The analysers that can be driven, by their names in the configuration."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from scatd_hw.analysers import dialects
from scatd_hw.analysers.driver import Driver, Stimulus
from scatd_hw.analysers.librevna import LibreVna
from scatd_hw.analysers.nanovna_h import NanoVnaH
from scatd_hw.analysers.nanovna_v2 import NanoVnaV2
from scatd_hw.analysers.scpi import ScpiAnalyser
from scatd_hw.port import Port


class Model(NamedTuple):
    driver: Callable[[Port, Stimulus], Driver]
    # For those that take any frequency without complaint, and then measure noise.
    max_hz: float = float("inf")


ANALYSERS = {
    "pna": Model(partial(ScpiAnalyser, dialects.PNA)),
    "ena": Model(partial(ScpiAnalyser, dialects.ENA)),
    "fieldfox": Model(partial(ScpiAnalyser, dialects.FIELDFOX)),
    "znb": Model(partial(ScpiAnalyser, dialects.ZNB)),
    "copper-mountain": Model(partial(ScpiAnalyser, dialects.COPPER_MOUNTAIN)),
    "librevna": Model(LibreVna),
    "nanovna-h": Model(NanoVnaH, 2.7e9),
    "nanovna-v2": Model(NanoVnaV2, 4.4e9),
    "litevna": Model(NanoVnaV2, 6.3e9),
}
