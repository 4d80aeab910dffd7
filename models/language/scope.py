"""What the names in an expression refer to."""

from collections.abc import Iterable, Mapping

from models.algebra.functions import BINARY, UNARY
from models.base.formats import GREEK

BUILT_IN = dict.fromkeys(UNARY, 1) | dict.fromkeys(BINARY, 2) | {"log": 1, "delay": 2}
_SPELLED = str.maketrans({letter: word for word, letter in GREEK.items()})
_PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def spelled(name: str) -> str:
    """Returns the name in keyboard letters, so that α₁₂ and alpha12 are one."""
    return name.translate(_SPELLED).translate(_PLAIN_DIGITS)


class Names:
    """Looks a name up exactly, or else by its one match in another case."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = {}
        for name in self.exact:
            self._folded.setdefault(name.lower(), []).append(name)

    def find(self, name: str) -> str | None:
        name = spelled(name)
        if name in self.exact:
            return name
        matches = self._folded.get(name.lower(), [])
        return matches[0] if len(matches) == 1 else None


class Scope:
    def __init__(
        self, values: Iterable[str], variables: Iterable[str], functions: Mapping[str, int]
    ) -> None:
        self.variables = set(variables)
        self.arity = BUILT_IN | dict(functions)
        self.own_functions = set(functions)
        self.notes: dict[int, str] = {}  # by line: what the parser read in a way worth saying
        self.values = Names([*values, *variables, "t", "pi"])
        self.functions = Names(self.arity)


def as_product(name: str, known: Names, others: bool = False) -> str:
    """Returns `rN` as `r*N`, if it is known names in a row. With `others`, any letter is one."""
    if len(name) > 8 or name in GREEK:
        return ""
    parts: list[str] = []
    rest = name
    while rest:
        longest = len(rest) if parts else len(rest) - 1  # the whole name is no product
        starts = (rest[:end] for end in range(longest, 0, -1))
        part = next((one for one in starts if one in known.exact or one in GREEK), "")
        if not part and others and rest[0].isalpha():
            part = rest[0]
        if not part:
            return ""
        parts.append(part)
        rest = rest[len(part) :]
    return "*".join(parts) if len(parts) > 1 else ""
