"""Lyapunov exponents: how fast the gaps between neighbouring runs grow or shrink.

A `swarm` of runs is spread over a lasting motion, each carrying small gaps. `flows`, `maps`,
`delays` and `separations` advance it for their kind of system, and `estimate` reads the exponents,
their errors and the verdict off it. A cycle needs no swarm: see `periodic`.
"""
