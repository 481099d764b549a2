"""Distributed targets: illumination, covariance and σ⁰. Arrays in, arrays out."""
