"""Sensors and the positioner. Each runs on a thread of its own, so none can stall the sweeps."""
