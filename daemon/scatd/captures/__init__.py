"""Sweeps of a known scene in; a calibration, a background or a refusal out."""
