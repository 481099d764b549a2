import os

# NumPy reads these as it loads. Threads would only fight the other test workers and the daemons.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
