"""Figures and pages. They need the `plot` extra, so the daemon never imports them."""
