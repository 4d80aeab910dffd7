"""Keeps numpy's linear algebra to one thread, in the programs that are ours to set up."""

import os


def use_one_thread() -> None:
    """Call before numpy loads. The matrices here are tiny, so more threads would only contend."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
