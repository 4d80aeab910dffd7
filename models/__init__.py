"""The mathematics, on numpy and scipy. Nothing here imports Dash or Plotly.

This package is internal. The stable interfaces are those of docs/interfaces.md.
"""
