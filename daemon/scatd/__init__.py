"""The scatterometer daemon. Programs use `scatd_protocol`; names in here may change."""

__version__ = "0.1.0"
