"""Names for the parts that long formulas repeat, so that they can be read."""

from collections import Counter
from collections.abc import Iterable, Sequence

from models.algebra.expression import Node, substitute, symbol, walk

# In nodes, counted as they are written out.
_READABLE, _WORTH_A_NAME = 32, 7


def abbreviated(
    roots: Sequence[Node], names: Iterable[str]
) -> tuple[list[Node], list[tuple[str, Node]]]:
    """Returns the formulas, and what each of the `names` that they now use stands for."""
    formulas, used = list(roots), list[str]()
    for name in names:
        long = [one for one in formulas if one.size > _READABLE]
        uses = Counter(part for node in walk(formulas) for part in node.args)
        repeated = [one for one in walk(long) if uses[one] > 1 and one.size >= _WORTH_A_NAME]
        if not repeated:
            break
        part = max(repeated, key=lambda one: (uses[one] - 1) * one.size)
        formulas = [*substitute(formulas, {part: symbol(name)}), part]
        used.append(name)
    return formulas[: len(roots)], list(zip(used, formulas[len(roots) :], strict=True))
