"""The configuration file: its keys, how it is read, and the template for a new one."""

from scatd.config.loading import ConfigError, load_config, parse
from scatd.config.models import Config, Measurement, Radar

__all__ = ["Config", "ConfigError", "Measurement", "Radar", "load_config", "parse"]
