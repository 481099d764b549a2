"""`scatd acquire`: a process of its own, which makes a network analyser the digitizer."""
