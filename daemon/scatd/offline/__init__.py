"""The daemon's own processing, run on files."""
