"""Expression graphs as numpy functions: straight-line code, with each shared part computed once.

It suits arrays of many lanes, since every operation costs one numpy call however few there are. For
a single state, the same code runs several times faster on Python's floats. Both branches of an `if`
are evaluated, so the unused one may overflow or be undefined.

The function is assembled from Python syntax nodes with numbered names, and runs without
builtins. No character of a model's text is in it.
"""

import ast
from collections.abc import Callable, Sequence
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from models.algebra.expression import TWO, Node, walk
from models.algebra.functions import ON_FLOATS, OPERATIONS
from models.algebra.tiers import Tiers, in_tiers
from models.base.arrays import Array
from models.base.budget import checkpoint
from models.base.lazy import cached_property

_INFIX = {"add": ast.Add, "sub": ast.Sub, "mul": ast.Mult, "div": ast.Div}
_CALL_NAMES = {op: f"f{index}" for index, op in enumerate(OPERATIONS)}
_GLOBALS: dict[str, Any] = {"__builtins__": {}}
_GLOBALS |= {_CALL_NAMES[op]: call for op, call in OPERATIONS.items()}
_FLOAT_GLOBALS = _GLOBALS | {_CALL_NAMES[op]: call for op, call in ON_FLOATS.items()}


class Compiled:
    """Evaluates `outputs`, given one sequence of values for each group of `inputs`.

    Values are arrays or numpy scalars, never Python floats, which raise on division by zero.
    """

    def __init__(self, outputs: Sequence[Node], *inputs: Sequence[Node]) -> None:
        self.outputs, self.inputs = tuple(outputs), inputs
        self.unstacked = _function(self.outputs, inputs)

    def __call__(self, shape: tuple[int, ...], *values: Any) -> Array:
        """The outputs stacked into an array of shape (len(outputs), *shape)."""
        checkpoint()
        stacked = np.empty((len(self.outputs), *shape))
        for row, value in enumerate(self.unstacked(*values)):
            stacked[row] = value
        return stacked

    @cached_property
    def nodes(self) -> list[Node]:
        """Those that it works out or reads, each after its arguments."""
        return list(walk(self.outputs, self.places))

    @cached_property
    def places(self) -> dict[Node, tuple[int, int]]:
        """Each input's group, and its index there."""
        return {
            node: (group, index)
            for group, nodes in enumerate(self.inputs)
            for index, node in enumerate(nodes)
        }

    @cached_property
    def tiers(self) -> Tiers:
        return in_tiers(self.nodes, self.places, self.outputs)

    def at_one_point(self, *values: Sequence[float]) -> tuple[float, ...]:
        """`unstacked`, in the quicker arithmetic of floats wherever that does not raise."""
        try:
            return self.on_floats(*values)
        except (ArithmeticError, ValueError):
            return self.unstacked(*map(np.array, values))

    @cached_property
    def on_floats(self) -> Callable[..., Any]:
        """`unstacked` for Python's floats. It raises where numpy would give ∞ or NaN."""
        return FunctionType(self.unstacked.__code__, _FLOAT_GLOBALS)


def _load(name: str) -> ast.expr:
    return ast.Name(name, ast.Load())


def _operation(node: Node, args: list[ast.expr]) -> ast.expr:
    # Operators are quicker than calls, but on two plain floats they could raise.
    if any(not isinstance(arg, ast.Constant) for arg in args):
        if node.op in _INFIX:
            return ast.BinOp(args[0], _INFIX[node.op](), args[1])
        if node.op == "neg":
            return ast.UnaryOp(ast.USub(), args[0])
        if node.op == "pow" and node.args[1] is TWO:
            return ast.BinOp(args[0], ast.Mult(), args[0])
    return ast.Call(_load(_CALL_NAMES[node.op]), args, [])


def _function(outputs: Sequence[Node], inputs: Sequence[Sequence[Node]]) -> Callable[..., Any]:
    sources: dict[Node, ast.expr] = {
        node: ast.Subscript(_load(f"g{group}"), ast.Constant(index), ast.Load())
        for group, nodes in enumerate(inputs)
        for index, node in enumerate(nodes)
    }
    order = list(walk(outputs, sources))
    last_use = {arg: node for node in order if node not in sources for arg in node.args}
    kept = set(outputs)
    values: dict[Node, ast.expr] = {}
    body: list[ast.stmt] = []
    free: list[str] = []  # names are reused, so that spent arrays are released early
    for node in order:
        checkpoint()
        if node.op == "number":
            values[node] = ast.Constant(node.value)
            continue
        value = sources.get(node) or _operation(node, [values[arg] for arg in node.args])
        for arg in dict.fromkeys(node.args):
            spent = values.get(arg)
            if last_use.get(arg) is node and arg not in kept and isinstance(spent, ast.Name):
                free.append(spent.id)
        name = free.pop() if free else f"v{len(body)}"
        body.append(ast.Assign([ast.Name(name, ast.Store())], value))
        values[node] = _load(name)
    body.append(ast.Return(ast.Tuple([values[node] for node in outputs], ast.Load())))
    return _assemble(len(inputs), body)


def _assemble(groups: int, body: list[ast.stmt]) -> Callable[..., Any]:
    module = ast.parse("def evaluate(): pass")
    definition = module.body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.args.args = [ast.arg(f"g{group}") for group in range(groups)]
    definition.body = body
    ast.fix_missing_locations(module)
    checkpoint()
    constants = compile(module, "<model>", "exec").co_consts
    return FunctionType(next(code for code in constants if isinstance(code, CodeType)), _GLOBALS)
