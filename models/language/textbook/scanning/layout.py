"""Undoes what a page's layout did to a text, one character for one so that places stay true."""

import re

from models.language.textbook.english import AT_START, NUMERAL, SYMBOL
from models.language.textbook.scanning.items import LETTER

GAP = "\x1f"  # parts two formulas, as LaTeX's \quad does
# An `aux` curve's label and an option's value may hold any character.
VERBATIM = re.compile(r" *(?:@.*|aux +[^ =]* *=)")
_STACKED = re.compile(r"(?m)((?:^|[,;]) *d2?[^\W\d]\w*)\s(?=\s*d[tτ]2?\s*=)")  # dN over dt
_SCRIPT = re.compile(r"<su([bp])>([^<>\n]*)</su[bp]>")
_DOT_BEFORE = re.compile(rf"(?<!{LETTER})([\u0307\u0308])({LETTER})")
_LOOSE_DOTS = str.maketrans("˙¨", "\u0307\u0308")
_DOTTED_NAME = re.compile(r"\b(?!(?:np|numpy|math|sympy|jnp)\.)([a-z]{3,})\.(?=[a-z]{2})")  # R's
_HOLDER = r"\b(?:p|P|pars?|parms|params?|parameters)"
_FIELD = re.compile(rf"{_HOLDER}(?:\$|\.(?!dt\b))(?={LETTER})|{_HOLDER}\[+['\"](\w+)['\"]\]+")
_DOTTED_FIELD = re.compile(rf"{_HOLDER}\.([a-z]{{2}}\w*)")
_KEY = re.compile(r"(['\"])(\w+)\1( *)(?::|=>?)|(?<=[{,]) *()(\w+)( *)(?:->|:)(?=[^\n]*\})")
_NEARLY = re.compile(rf"(?:=>|[≈≃≅]|\\(?:approx|simeq|cong))(?= *{NUMERAL})")
_INLINE = re.compile(
    r"(?<![$\\])(\$)((?:[^$\n]|\n(?! *\n))+)(\$)|(?<!\\)(\\\()((?:[^\n]|\n(?! *\n)){1,2000}?)(\\\))"
)
_ENDS_IN_A_NUMBER = re.compile(rf"= *{NUMERAL}(?:[\d.\s{{}}^*/-]|\\times|\\cdot)*$")
_EMPHASIS = re.compile(
    rf"(?<![\w*)])(\*\*?)(?={SYMBOL}{AT_START}\1(?![\w*(])|[A-Z][a-z]{{3}}[\w :]*\1)([^*`\n]+)\1"
)
_NO_MEANING = re.compile(
    r"[•◦▪‣●]|^ *>(?= |$)|^ *```\w*|`|\\boxed|\bself\.|(?<=\w): *(?:float|int)(?= *=)"
    r"|^[^{}\n=]*=[^{}\n]*(?=\{\\displaystyle)"  # Wikipedia gives each formula twice
    r"|\\(?:cite[a-z]*|(?:eq|c|auto)?ref|documentclass|usepackage)"
    r"(?:\[[^\]\n]*\])?\{[^{}]*\}|(?<=\\begin\{table\})\[[!htbpH]+\]",
    re.MULTILINE,
)
_BARRED_ROW = re.compile(r"^ *\| [^\n]*=[^\n]* \| *$", re.MULTILINE)


def straightened(code: str) -> str:
    verbatim = re.compile(f"(?m)(?:^|(?<=;)){VERBATIM.pattern}")
    letters = list(_straightened(verbatim.sub(lambda kept: "_" * len(kept[0]), code)))
    for kept in verbatim.finditer(code):
        letters[slice(*kept.span())] = kept[0]
    return "".join(letters)


def _straightened(code: str) -> str:
    code = _DOT_BEFORE.sub(r"\2\1", code.translate(_LOOSE_DOTS))
    code = _DOTTED_FIELD.sub(lambda field: _without_holder(field, code), code)
    code = re.sub(
        r"(?<=\d) ?[xX] ?(?=10[\^⁻⁰¹²³⁴-⁹])", lambda times: "*".center(len(times[0])), code
    )
    code = _DOTTED_NAME.sub(r"\1_", _STACKED.sub(r"\1/", code))
    code = re.sub(r"(?<=\w)\.(?=dt\b)|(?<=[^\W\d])\.(?=0\b(?!\.))", "_", code)
    code = code.replace(r"\partial_t ", "d/dt".ljust(11))
    code = re.sub(r"\\SI(\{[^{}]*\})\{([^{}]*)\}", r"   \1 \2 ", code)
    code = _SCRIPT.sub(_as_in_latex, code)
    code = _FIELD.sub(lambda field: (field[1] or "").rjust(len(field[0])), code)
    code = _KEY.sub(lambda key: f"{key[2] or key[5]}=".rjust(len(key[0])), code)
    code = _NEARLY.sub(lambda sign: "=".ljust(len(sign[0])), code)
    code = _NO_MEANING.sub(blanked, code)
    code = _EMPHASIS.sub(lambda marked: marked[2].center(len(marked[0])), code)
    code = _BARRED_ROW.sub(lambda row: row[0].replace("|", GAP), code)
    return _INLINE.sub(_unmarked, code)


def _without_holder(field: re.Match[str], code: str) -> str:
    """Returns `par.mu` as mu, if the text has a plain mu too. Otherwise it stays, for par_mu."""
    plain = re.search(rf"(?<![\w.]){field[1]}\b", code)
    return field[1].rjust(len(field[0])) if plain else field[0]


def _as_in_latex(script: re.Match[str]) -> str:
    return ("_{" if script[1] == "b" else "^{") + script[2].center(len(script[0]) - 3) + "}"


def blanked(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _unmarked(inline: re.Match[str]) -> str:
    """Turns an equation's marks into gaps. A symbol runs on, as in `$K$ = $2$ million`."""
    opening, inside, closing = (one for one in inline.groups() if one)
    if "=" not in inside.strip(" ="):
        return inside.center(len(inline[0]))
    after = "" if _ENDS_IN_A_NUMBER.search(inside[-80:]) else GAP
    return GAP.ljust(len(opening)) + inside + after.ljust(len(closing))
