"""Undoes what a page's layout did to a text, one character for one so that places stay true."""

import re

from models.base.formats import GREEK
from models.language.textbook.items import LETTER
from models.language.tokens import NUMBER

_SYMBOL = rf"(?:\\?(?:{'|'.join(GREEK)})|{LETTER})(?:[0-9₀-₉]+|_\w+|_\{{[^{{}}\n]*\}})?"
_POWER = r"10(?:\^?\{?-?\d+\}?|[⁻⁰¹²³⁴-⁹]+)"
_VALUE = rf"-?{NUMBER} *(?:\*|\\times) *{_POWER}|10\^\{{?-?\d+\}}?|-?{NUMBER}(?:/{NUMBER})?"
# A symbol, perhaps what it means, its value, and perhaps its units.
_TABLE_ROW = re.compile(
    rf"^ *[|$]? *\$?(?P<name>{_SYMBOL})(?=[ $&|])[$ &|]+"
    r"(?:[^\W\d_]{2}[^\d=$&|\n+*/^]*[ &|][$ ]*)?"
    rf"(?P<value>{_VALUE})(?:[ $][^=\n]*)?$",
    re.MULTILINE,
)
_STACKED = re.compile(r"(?m)((?:^|[,;]) *d2?[^\W\d]\w*)\s(?=\s*d[tτ]2?\s*=)")  # dN over dt
_DOT_BEFORE = re.compile(rf"(?<!{LETTER})([\u0307\u0308])({LETTER})")
_LOOSE_DOTS = str.maketrans("˙¨", "\u0307\u0308")
_DOTTED_NAME = re.compile(r"\b(?!(?:np|numpy|math|sympy|jnp)\.)([a-z]{3,})\.(?=[a-z]{2})")  # R's


def straightened(code: str, text: str) -> str:
    """`text` is the same as it was typed, with its tabs."""
    code = _DOT_BEFORE.sub(r"\2\1", code.translate(_LOOSE_DOTS))
    code = _DOTTED_NAME.sub(r"\1_", _STACKED.sub(r"\1/", code))
    return _TABLE_ROW.sub(lambda row: _as_a_value(row, text), code)


def _as_a_value(row: re.Match[str], text: str) -> str:
    if re.match(r" *[aAI] [^\W\d]", text[row.start() : row.end()]):
        return row[0]  # a sentence
    after = row.string[row.end("value") : row.end()]
    if not re.search(r"[$&|]", row[0]) and re.match(r" *[-+*/^(]|.*\{", after):
        return row[0]  # a formula, or an event
    before = " " * (row.start("name") - row.start()) + row["name"] + "="
    return (before.ljust(row.start("value") - row.start()) + row["value"]).ljust(len(row[0]))
