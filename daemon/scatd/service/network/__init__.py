"""The daemon's own sockets, and who may use them."""
