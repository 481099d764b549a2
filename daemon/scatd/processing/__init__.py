"""Sweeps in, records out. No socket, file or clock, so the daemon and tests drive one code."""
