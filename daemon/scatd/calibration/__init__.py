"""Targets, the distortion model and the techniques that solve it: arrays in, arrays out."""
