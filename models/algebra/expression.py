"""The expression graph, hash-consed: equal expressions are one object, so work on them is shared.

Equal means written alike: a + b and b + a are two nodes. Every operation on the graph costs time in
proportion to its size and none recurses, so the limits on a model's text bound them all.
"""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from threading import Lock
from typing import TypeVar
from weakref import WeakValueDictionary

from models.base.budget import checkpoint

_T = TypeVar("_T")
_CHECKPOINT_EVERY = 128  # nodes, so that a walk spends little of its time reading the clock


@dataclass(frozen=True, eq=False, repr=False, slots=True, weakref_slot=True)
class Node:
    """Is a number, a symbol, or an operation on nodes. Get one from `make`; compare by `is`."""

    op: str
    args: tuple["Node", ...]
    value: float
    name: str
    size: int  # nodes when written out in full, shared parts counted each time

    def __repr__(self) -> str:
        return f"<{self.op} {self.name or self.value}, size {self.size}>"


_nodes: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()
_lock = Lock()


def make(op: str, *args: Node, value: float = 0.0, name: str = "") -> Node:
    """Returns the node exactly as given. `simplify.build` also tidies it."""
    key = (op, value, name, *map(id, args))
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Node(op, args, value, name, sum([arg.size for arg in args], 1))
    return node


def number(value: float) -> Node:
    return make("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return make("symbol", name=name)


ZERO, ONE, TWO = number(0), number(1), number(2)
TIME = symbol("t")


def walk(roots: Iterable[Node], leaves: Container[Node] = ()) -> Iterator[Node]:
    """Yields each distinct node once, after its arguments. Nothing inside `leaves` is visited."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            if len(seen) % _CHECKPOINT_EVERY == 0:
                checkpoint()
            stack.append((node, True))
            if node not in leaves:
                stack += [(arg, False) for arg in reversed(node.args) if arg not in seen]


def fold(
    roots: Iterable[Node], rule: Callable[[Node, list[_T]], _T], given: dict[Node, _T] | None = None
) -> list[_T]:
    """Returns `rule(node, results for its arguments)` from the leaves up, for each root."""
    roots, leaves = list(roots), given or {}
    results = dict(leaves)
    for node in walk(roots, leaves):
        if node not in leaves:
            results[node] = rule(node, [results[arg] for arg in node.args])
    return [results[root] for root in roots]


def substitute(roots: Iterable[Node], replacements: dict[Node, Node]) -> list[Node]:
    """Returns the roots with these nodes replaced, all at once, and nothing simplified."""

    def rebuilt(node: Node, args: list[Node]) -> Node:
        return make(node.op, *args, name=node.name) if args else node

    return fold(roots, rebuilt, replacements)


def names_in(roots: Iterable[Node]) -> set[str]:
    return {node.name for node in walk(roots) if node.op == "symbol"}
