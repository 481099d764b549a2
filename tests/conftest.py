import os
import signal

import pytest

# NumPy reads these as it loads. Threads would only fight the other test workers and the daemons.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
# The tests start some hundred processes, which should not each compile scatd again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

SLOWEST = ("test_a_compressed_day", "test_the_demo_fills", "test_all_start_in_any_order")


def pytest_collection_modifyitems(items):
    """The slowest tests start first, each on a worker of its own."""
    for place, name in enumerate(SLOWEST):
        for item in [each for each in items if each.name.startswith(name)]:
            items.remove(item)
            items.insert(place * len(items) // 4, item)


@pytest.fixture
def rig(tmp_path):
    """A running daemon and simulated radar, not yet calibrated."""
    from support.rig import Rig

    with Rig(tmp_path) as running:
        yield running


def pytest_sessionstart():
    """A shell's background job ignores Ctrl-C, and the commands under test would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
