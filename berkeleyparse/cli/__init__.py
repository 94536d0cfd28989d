"""The commands."""

import os

# Nothing here calls BLAS, whose idle threads would spin on every core while NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
