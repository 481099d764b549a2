"""Sweeps from a digitizer: a socket (`source`) and a decoder for each format."""
