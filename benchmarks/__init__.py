"""Measurements of speed, of the optimum found, and of the tests' size and power."""

import os

# Every library runs on one thread. This must come before any of them is imported.
for _name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"
