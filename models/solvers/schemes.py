"""The ways to turn a flow into a map with step h."""

from typing import NamedTuple


class Scheme(NamedTuple):
    """Holds its name, its order of accuracy and its tableau."""

    title: str
    order: int
    # For the explicit schemes, stage i starts from x + nodes[i]·h·k[i − 1], at that share of h.
    nodes: tuple[float, ...] = (0.0,)
    weights: tuple[float, ...] = (1.0,)


SCHEMES = {
    "piecewise": Scheme("Piecewise constant", 1),
    "euler": Scheme("Euler", 1),
    "heun": Scheme("Heun", 2, (0.0, 1.0), (1 / 2, 1 / 2)),
    "rk4": Scheme("Runge–Kutta 4", 4, (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)),
    "backward-euler": Scheme("Backward Euler", 1),
}
