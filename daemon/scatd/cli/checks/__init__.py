"""What `scatd doctor` looks at. No check changes anything."""
