"""Digitizers and other devices, real and simulated. Names in here may change."""
