import os

import pytest

# NumPy reads these as it loads. Threads would only fight the other test workers and the daemons.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"


@pytest.fixture
def rig(tmp_path):
    """A running daemon and simulated radar, not yet calibrated."""
    from support.rig import Rig

    with Rig(tmp_path) as running:
        yield running
