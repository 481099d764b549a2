"""What the commands draw in a terminal. These import rich, so commands import them late."""
