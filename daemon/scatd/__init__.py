"""The scatterometer daemon. Programs use `scatd_protocol`; names in here may change."""

__version__ = "0.2.0"
