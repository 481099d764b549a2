"""The configuration file: its keys, how it is read, and the template for a new one."""

from scatd.config.instrument import Antenna, Radar
from scatd.config.loading import ConfigError, load_config, parse
from scatd.config.measuring import Measurement
from scatd.config.models import Config

__all__ = ["Antenna", "Config", "ConfigError", "Measurement", "Radar", "load_config", "parse"]
