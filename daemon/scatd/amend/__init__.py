"""Putting archived records right: what was wrong, and what each record would then have been."""
