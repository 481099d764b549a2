"""The switches that choose a polarization. `models` lists them."""
