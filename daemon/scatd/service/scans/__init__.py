"""What moves the mount: scans, sphere refreshes and `scatd aim`."""
