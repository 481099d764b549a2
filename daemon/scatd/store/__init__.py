"""What scatd keeps on disk."""
