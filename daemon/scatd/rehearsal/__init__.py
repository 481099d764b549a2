"""Rehearsal without a radar: scenes by name, the simulator that shows them, and the demo."""
