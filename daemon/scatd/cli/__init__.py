"""The `scatd` command."""
