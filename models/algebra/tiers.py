"""A function's nodes in groups that one array operation can work out together.

The equations of a model are much alike, so a group holds one node or more from each of them.
"""

from typing import NamedTuple

import numpy as np

from models.algebra.expression import Node
from models.base.arrays import Array


class Tier(NamedTuple):
    like: Node  # one of its nodes: all have this operation, and this exponent if it is a number
    rows: slice
    args: list[Array]  # for each argument, the rows that hold it


class Tiers(NamedTuple):
    """Each node has a row in a table: first the inputs, then the numbers, then tier after tier."""

    inputs: list[tuple[int, int]]  # their groups, and their indices there
    numbers: Array
    steps: list[Tier]
    outputs: Array
    rows: int


def in_tiers(
    nodes: list[Node], places: dict[Node, tuple[int, int]], outputs: tuple[Node, ...]
) -> Tiers:
    """`nodes` each come after their arguments, and `places` has those that are inputs."""
    inputs = sorted((node for node in nodes if node in places), key=places.__getitem__)
    numbers = [node for node in nodes if node.op == "number" and node not in places]
    depths = dict.fromkeys([*inputs, *numbers], 0)
    row = {node: index for index, node in enumerate(depths)}
    alike: dict[tuple[int, str, Node | None], list[Node]] = {}
    for node in nodes:
        if node not in depths:
            depths[node] = 1 + max(map(depths.__getitem__, node.args))
            exponent = node.args[1] if node.op == "pow" and node.args[1].op == "number" else None
            alike.setdefault((depths[node], node.op, exponent), []).append(node)
    steps = []
    for group in sorted(alike.values(), key=lambda group: depths[group[0]]):
        args = np.transpose([[row[arg] for arg in node.args] for node in group])
        steps.append(Tier(group[0], slice(len(row), len(row) + len(group)), list(args)))
        row |= {node: index for index, node in enumerate(group, len(row))}
    return Tiers(
        [places[node] for node in inputs],
        np.array([node.value for node in numbers]),
        steps,
        np.array([row[node] for node in outputs], int),
        len(row),
    )
