"""The error that sampling a pulse too slowly leaves, as a trihedral moves across one sample.

PYTHONPATH=tests python benchmarks/pulsed.py. The figures are in docs/validation.md.
"""

from support.pulsed import worst_error

for oversampling in 2, 1.5, 1.25, 1.1, 1:
    error, flags = worst_error(oversampling, steps=8)
    print(f"{oversampling}: {error:.2%} {flags or ''}")
