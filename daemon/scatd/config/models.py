"""The whole configuration. Each key is declared once, in its section.

These declarations feed validation, `scatd init`, the flags of `scatd set` and the manual. After
changing one, run `make docs`.
"""

from itertools import combinations
from typing import Self

from pydantic import Field, model_validator

from scatd.config import endpoints
from scatd.config.analyser import Analyser, Switch, require_distinct_channels
from scatd.config.antenna import Antenna
from scatd.config.digitizer import Digitizer
from scatd.config.measuring import Calibration, Measurement
from scatd.config.radar import Radar
from scatd.config.section import Section
from scatd.config.serving import Archive, Control, Health, Keys, Publish, Storage
from scatd.config.truck import Gnss, Inclinometer, Positioner


class Config(Section):
    digitizer: Digitizer = Field(default_factory=Digitizer)
    radar: Radar
    analyser: Analyser | None = None
    switch: Switch | None = None
    antenna: Antenna = Field(default_factory=Antenna)
    measurement: Measurement = Field(default_factory=Measurement)
    calibration: Calibration = Field(default_factory=Calibration)
    publish: Publish = Field(default_factory=Publish)
    control: Control = Field(default_factory=Control)
    storage: Storage = Field(default_factory=Storage)
    archive: Archive = Field(default_factory=Archive)
    health: Health = Field(default_factory=Health)
    keys: Keys = Field(default_factory=Keys)
    gnss: Gnss = Field(default_factory=Gnss)
    inclinometer: Inclinometer = Field(default_factory=Inclinometer)
    positioner: Positioner = Field(default_factory=Positioner)

    @model_validator(mode="after")
    def _endpoints_differ(self) -> Self:
        used = {
            "digitizer": self.digitizer.endpoint,
            "publish": endpoints.connectable(self.publish.endpoint),
            "control": endpoints.connectable(self.control.endpoint),
        }
        for one, other in combinations(used, 2):
            if used[one] == used[other]:
                raise ValueError(
                    f"[{one}] and [{other}] both have the endpoint {used[one]}; "
                    "give each its own port"
                )
        return self

    @model_validator(mode="after")
    def _channels_differ(self) -> Self:
        require_distinct_channels(self.analyser, self.switch)
        return self
