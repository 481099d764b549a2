"""What network analysers save: Touchstone, Keysight's CSV and CITIfile."""
