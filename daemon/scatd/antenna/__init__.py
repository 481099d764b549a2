"""The antenna: from its ports to any direction and range, at each frequency."""
