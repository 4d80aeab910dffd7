"""Expression graphs as functions: straight-line code, with each shared part computed once.

On arrays every operation costs one numpy call, however few the lanes, and both branches of an `if`
are evaluated, so the unused one may overflow or be undefined. For a single state, the same graph
runs some fifty times faster on Python's floats. A large graph with few lanes goes by its tiers,
which needs no compiling and gives the same numbers.

A function is assembled from Python syntax nodes with numbered names, and runs without builtins.
No character of a model's text is in it.
"""

import ast
from collections import Counter
from collections.abc import Callable, Sequence
from math import prod
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from models.algebra.expression import TWO, Node, walk
from models.algebra.functions import ON_FLOATS, OPERATIONS
from models.algebra.tiers import TIERED, Tiers, in_tiers
from models.base.arrays import Array
from models.base.budget import checkpoint
from models.base.lazy import cached_property

_INFIX = {"add": ast.Add(), "sub": ast.Sub(), "mul": ast.Mult(), "div": ast.Div()}
_COMPARISONS = {
    "<": ast.Lt,
    "<=": ast.LtE,
    ">": ast.Gt,
    ">=": ast.GtE,
    "==": ast.Eq,
    "!=": ast.NotEq,
}
_CONNECTIVES = {"&": ast.And, "|": ast.Or}
_READ_TWICE = ("max", "min", "pow")
_CALL_NAMES = {op: f"f{index}" for index, op in enumerate(OPERATIONS)}
_GLOBALS: dict[str, Any] = {"__builtins__": {}}
_GLOBALS |= {_CALL_NAMES[op]: call for op, call in OPERATIONS.items()}
_FLOAT_GLOBALS = _GLOBALS | {_CALL_NAMES[op]: call for op, call in ON_FLOATS.items()}
_LOAD, _STORE = ast.Load(), ast.Store()
_AT: dict[str, Any] = {"lineno": 1, "col_offset": 0}  # filling these in afterwards takes far longer
_DEEPEST = 16  # operations nested in one statement, since Python's compiler recurses


class Compiled:
    """Evaluates `outputs`, given one sequence of values for each group of `inputs`.

    Values are arrays or numpy scalars, never Python floats, which raise on division by zero.
    """

    def __init__(self, outputs: Sequence[Node], *inputs: Sequence[Node]) -> None:
        self.outputs, self.inputs = tuple(outputs), inputs

    def __call__(self, shape: tuple[int, ...], *values: Any) -> Array:
        """Returns the outputs, stacked into an array of shape (len(outputs), *shape)."""
        checkpoint()
        if self._suits_tiers(prod(shape)):
            return self.tiers.evaluate(shape, *values)
        stacked = np.empty((len(self.outputs), *shape))
        for row, value in enumerate(self.unstacked(*values)):
            stacked[row] = value
        return stacked

    def _suits_tiers(self, lanes: int) -> bool:
        nodes = len(self.nodes)
        if nodes < TIERED.least_nodes or lanes > min(TIERED.most_lanes, TIERED.most_cells // nodes):
            return False
        return nodes >= TIERED.least_width * len(self.tiers.steps)

    @cached_property
    def nodes(self) -> list[Node]:
        """Lists the nodes that it works out or reads, each after its arguments."""
        return list(walk(self.outputs, self.places))

    @cached_property
    def places(self) -> dict[Node, tuple[int, int]]:
        """Gives each input's group, and its index there."""
        return {
            node: (group, index)
            for group, nodes in enumerate(self.inputs)
            for index, node in enumerate(nodes)
        }

    @cached_property
    def tiers(self) -> Tiers:
        return in_tiers(self.nodes, self.places, self.outputs)

    @cached_property
    def unstacked(self) -> Callable[..., Any]:
        """Is the function itself, which returns a tuple of arrays or numbers."""
        return FunctionType(_code(self, _on_arrays), _GLOBALS)

    @cached_property
    def on_floats(self) -> Callable[..., Any]:
        """Is `unstacked` for Python's floats. It raises where numpy would give ∞ or NaN."""
        return FunctionType(_code(self, _on_floats), _FLOAT_GLOBALS)

    @cached_property
    def _on_scalars(self) -> Callable[..., Any]:
        code = self.on_floats.__code__
        numbers = tuple(np.float64(one) if type(one) is float else one for one in code.co_consts)
        return FunctionType(code.replace(co_consts=numbers), _GLOBALS)

    def at_one_point(self, *values: Sequence[float]) -> tuple[float, ...]:
        """Returns the outputs as floats, with ∞ and NaN as numpy gives them."""
        try:
            return self.on_floats(*values)
        except (ArithmeticError, ValueError):
            return tuple(map(float, self._on_scalars(*(np.array(one, float) for one in values))))


def _on_arrays(node: Node, args: list[ast.expr]) -> ast.expr:
    # Operators are quicker than calls, but on two plain floats they could raise.
    if any(not isinstance(arg, ast.Constant) for arg in args):
        if node.op in _INFIX:
            return ast.BinOp(args[0], _INFIX[node.op], args[1], **_AT)
        if node.op == "neg":
            return ast.UnaryOp(ast.USub(), args[0], **_AT)
        if node.op == "pow" and node.args[1] is TWO:
            return ast.BinOp(args[0], _INFIX["mul"], args[0], **_AT)
    return ast.Call(ast.Name(_CALL_NAMES[node.op], _LOAD, **_AT), args, [], **_AT)


def _on_floats(node: Node, args: list[ast.expr]) -> ast.expr:
    """Writes choices and comparisons in Python's own syntax, which is quicker than a call."""
    if node.op == "if":
        return ast.IfExp(_truth(args[0]), args[1], args[2], **_AT)
    if node.op in ("max", "min"):
        first, second = args
        wins = [_compared(">=" if node.op == "max" else "<=", *args), _compared("!=", first, first)]
        return ast.IfExp(ast.BoolOp(ast.Or(), wins, **_AT), first, second, **_AT)
    if node.op in _COMPARISONS:
        return _as_number(_compared(node.op, *args))
    if node.op in _CONNECTIVES:
        return _as_number(ast.BoolOp(_CONNECTIVES[node.op](), list(map(_truth, args)), **_AT))
    if node.op == "not":
        return _as_number(ast.UnaryOp(ast.Not(), _truth(args[0]), **_AT))
    return _on_arrays(node, args)


_TRUE, _FALSE = ast.Constant(1.0, **_AT), ast.Constant(0.0, **_AT)


def _compared(op: str, left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.Compare(left, [_COMPARISONS[op]()], [right], **_AT)


def _as_number(test: ast.expr) -> ast.expr:
    return ast.IfExp(test, _TRUE, _FALSE, **_AT)


def _truth(value: ast.expr) -> ast.expr:
    return value.test if isinstance(value, ast.IfExp) and value.body is _TRUE else value


def _code(function: Compiled, write: Callable[[Node, list[ast.expr]], ast.expr]) -> CodeType:
    """Returns code in which only a value that is read twice, or nested deeply, gets a name."""
    places = function.places
    inner = [node for node in function.nodes if node not in places]
    readings = Counter([arg for node in inner for arg in node.args] + list(function.outputs))
    twice = {arg for node in inner if node.op in _READ_TWICE for arg in node.args}
    values: dict[Node, tuple[ast.expr, int, list[Node]]] = {}  # with its depth and the names in it
    body: list[ast.stmt] = []
    free: list[str] = []  # names are reused, so that spent arrays are released early
    for node in function.nodes:
        if node.op == "number" and node not in places:
            values[node] = ast.Constant(node.value, **_AT), 0, []
            continue
        value: ast.expr
        if node in places:
            group, index = places[node]
            source = ast.Name(f"g{group}", _LOAD, **_AT), ast.Constant(index, **_AT)
            value, depth, named = ast.Subscript(*source, _LOAD, **_AT), 0, []
        else:
            args, depths, names = zip(*map(values.__getitem__, node.args), strict=True)
            value, depth, named = (
                write(node, list(args)),
                1 + max(depths),
                [one for part in names for one in part],
            )
        if readings[node] == 1 and node not in twice and depth < _DEEPEST:
            values[node] = value, depth, named
            continue
        checkpoint()
        for read in named:
            readings[read] -= 1
            if not readings[read]:
                free.append(values[read][0].id)  # type: ignore[attr-defined]
        name = free.pop() if free else f"v{len(body)}"
        body.append(ast.Assign([ast.Name(name, _STORE, **_AT)], value, **_AT))
        values[node] = ast.Name(name, _LOAD, **_AT), 0, [node]
    results = ast.Tuple([values[node][0] for node in function.outputs], _LOAD, **_AT)
    module = ast.parse("def evaluate(): pass")
    definition = module.body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.args.args = [ast.arg(f"g{group}", **_AT) for group in range(len(function.inputs))]
    definition.body = [*body, ast.Return(results, **_AT)]
    constants = compile(module, "<model>", "exec").co_consts
    return next(code for code in constants if isinstance(code, CodeType))
