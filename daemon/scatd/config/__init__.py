"""The configuration file: its keys, how it is read, and the template for a new one."""

from scatd.config.antenna import Antenna
from scatd.config.loading import ConfigError, load_config, parse
from scatd.config.measuring import Measurement
from scatd.config.models import Config
from scatd.config.radar import Radar

__all__ = ["Antenna", "Config", "ConfigError", "Measurement", "Radar", "load_config", "parse"]
