"""Keeps numpy's linear algebra to one thread, in the programs that are ours to set up."""

import os


def use_one_thread() -> None:
    """Keeps BLAS to one thread, as the matrices are tiny. It must be called before numpy loads."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
