"""The analyser and switch of a configuration, emulated, with a target to put before them.

    python emulated_analyser.py analyser.toml

Type the name of a scene, and Enter. A serial port's address must be a path that may be made.
"""

import argparse
import signal
import sys

from scatd.config import ConfigError, load_config
from scatd.service.acquire.setup import setup_of
from scatd.simulation.radar import instrument_for, max_range_m
from scatd.simulation.scenes import scene
from scatd_hw.emulators.front_end import SWITCHES, FrontEnd

SCENES = {
    "empty": scene("empty"),
    "sphere": scene("sphere", diameter_m=0.3048),
    "cylinder": scene("cylinder", diameter_m=0.008, length_m=0.272, tilt_deg=45),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", help="scatd's configuration")
    config = load_config(parser.parse_args().config)
    setup, radar = setup_of(config), instrument_for(config)
    if setup.switch and setup.switch.model not in SWITCHES:
        sys.exit(f"A switch of the model {setup.switch.model} cannot be emulated.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with FrontEnd(radar, setup.channels).serving(setup.analyser, setup.switch) as front_end:
        name = "empty"
        while True:
            front_end.show(SCENES[name].whole(config.measurement.range_m, max_range_m(radar)))
            typed = input(f"The scene is {name}. Type one of {', '.join(SCENES)}:\n").strip()
            name = typed if typed in SCENES else name


if __name__ == "__main__":
    try:
        main()
    except (EOFError, KeyboardInterrupt):
        pass
    except (ConfigError, OSError) as error:
        sys.exit(str(error))
