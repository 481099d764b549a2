"""A simulated radar. It is handed its scene, and knows no theory of targets."""
