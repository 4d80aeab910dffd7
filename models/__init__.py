"""The mathematics, on numpy and scipy. Nothing here imports Dash or Plotly.

This package is internal. The stable interfaces are those of docs/interfaces.md.
"""

import os

# Set before numpy loads. The matrices here are tiny, so BLAS threads would only contend.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
