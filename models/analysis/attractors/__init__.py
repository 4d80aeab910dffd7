"""Where runs go: cycles, oscillations, basins and the manifolds of saddles."""
