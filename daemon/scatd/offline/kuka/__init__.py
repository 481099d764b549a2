"""A KuKa raw file as scatd sees any radar: a configuration, a calibration and sweeps."""
