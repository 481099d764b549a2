"""The simulated radar as a process, its scenes, and the demos that run on it."""
