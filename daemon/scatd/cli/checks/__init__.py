"""What `scatd doctor` looks at. No check changes a file, or disturbs what is running."""
