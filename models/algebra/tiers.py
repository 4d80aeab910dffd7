"""A function's nodes in groups that one array operation can work out together.

The equations of a model are much alike, so a group holds one node or more from each of them.
"""

from typing import Any, NamedTuple

import numpy as np

from models.algebra.expression import TWO, Node
from models.algebra.functions import OPERATIONS
from models.base.arrays import Array


class TierOptions(NamedTuple):
    """Tells when tiers are quicker than one numpy call for each node."""

    least_nodes: int = 400
    least_width: int = 10  # nodes in a tier, on average, since a tier costs several calls
    most_lanes: int = 256  # with more, copying the arguments costs more than the calls
    most_cells: int = 4_000_000  # nodes × lanes, which bounds the table's memory


TIERED = TierOptions()


class Tier(NamedTuple):
    like: Node  # one of its nodes: all have this operation, and this exponent if it is a number
    rows: slice
    args: list[Array]  # for each argument, the rows that hold it


class Tiers(NamedTuple):
    """Gives each node a row in a table: first inputs, then numbers, then tier after tier."""

    inputs: list[tuple[int, int]]  # their groups, and their indices there
    numbers: Array
    steps: list[Tier]
    outputs: Array
    rows: int

    def evaluate(self, shape: tuple[int, ...], *groups: Any) -> Array:
        """Returns the outputs (outputs, *shape), given the values of each group of inputs."""
        table, first = np.empty((self.rows, *shape)), len(self.inputs)
        for row, (group, index) in enumerate(self.inputs):
            table[row] = groups[group][index]
        table[first : first + len(self.numbers)] = self.numbers.reshape(-1, *[1] * len(shape))
        for like, rows, args in self.steps:
            values = [table.take(arg, axis=0) for arg in args]
            if like.op == "pow" and like.args[1] is TWO:
                table[rows] = values[0] * values[0]
            elif like.op == "pow" and like.args[1].op == "number":
                table[rows] = OPERATIONS["pow"](values[0], like.args[1].value)
            else:
                table[rows] = OPERATIONS[like.op](*values)
        return table.take(self.outputs, axis=0)


def in_tiers(
    nodes: list[Node], places: dict[Node, tuple[int, int]], outputs: tuple[Node, ...]
) -> Tiers:
    """Returns the tiers of nodes that come after their arguments; `places` has the inputs."""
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
