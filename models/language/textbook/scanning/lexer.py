"""Keyboard, Unicode and LaTeX spellings to one set of tokens. No LaTeX is ever passed on."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from models.base.formats import GREEK
from models.language.textbook.draft import PERCENT, Draft
from models.language.textbook.functions import is_function
from models.language.textbook.scanning.items import LETTER, Item, Kind, flattened
from models.language.textbook.scanning.layout import GAP

PARTIAL = "partial differential equations are not read: only time can be a derivative's variable."
_SIZE = r"\\(?:left|right|[bB]igg?[lrm]?)(?![A-Za-z]) *"
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂᵝᵞᵟᶿᵠᵡ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥᵦᵧᵨᵩᵪ"
_DOTTED = "ȦȧḂḃĊċḊḋĖėḞḟĠġḢḣİṀṁṄṅȮȯṖṗṘṙṠṡṪṫẆẇẊẋẎẏŻżÄäËëḦḧÏïÖöÜüẄẅẌẍŸÿ"
_PATTERNS = {
    "percent": rf"\\%|‰|(?<=[0-9}}⁰-⁹¹²³]) *{PERCENT}|(?<=[0-9])%(?= [A-Za-z]{{2}})",
    "gap": GAP,
    "comma": r"(?<=[0-9])\{,\}",
    "space": r"\\partial(?=_\{?[xyzr])",
    "blank": r"[ ~]+|\\[,;:! ]|\\(?:label|tag|hspace|vspace|phantom|(?:sub)*section)\*? *\{[^{}]*\}"
    r"|\\num(?=\{)|\\left *\.|\\(?:display|text)style"
    r"|(?:np|numpy|math|Math|sp|sympy|jnp)\.(?=[A-Za-z])",
    "environment": r"\\(?:begin|end) *\{(?P<title>[A-Za-z]+)\*?\}(?:\{[lcr@{} |\d]*\})?",
    "row": r"\\\\(?:\[[\d.]+ *[a-z]{2}\])?",
    "open": rf"(?:{_SIZE})?(?:[(\[⌊⌈]|\\\{{|\\l(?:floor|ceil|brace|brack))|\{{|\\left *\||\\lvert",
    "close": rf"(?:{_SIZE})?(?:[)\]⌋⌉]|\\\}}|\\r(?:floor|ceil|brace|brack))|\}}"
    r"|\\right *[|.]|\\rvert",
    "sized": _SIZE,
    "foreign": r"\\(?:sum|prod|int|nabla)(?![A-Za-z])|[∑∏∫∇]",
    "command": r"\\(?:[A-Za-z]+|.)",
    "digits": r"(?<=_)[0-9]+",
    "thousands": r"[1-9][0-9]{0,2}(?:(?:(?: |\\,|_)[0-9]{3})+|(?:(?:,|\{,\})[0-9]{3}){2,})"
    r"(?![\w.]\d|\d)",
    "number": r"(?:[0-9]+(?:\.(?![*/^]|\.| +[A-Z](?:[a-z]|\S* +[=a-z])| *$)[0-9]*)?"
    r"|\.[0-9]+)(?:[eE][+-]?[0-9]+)?",
    "dotted": rf"[{_DOTTED}]|{LETTER}[\u0307\u0308]",
    "word": rf"{LETTER}(?:(?:{LETTER}|[0-9])(?![\u0307\u0308]))*",
    "raised": f"[{_RAISED}]+",
    "lowered": f"[{_LOWERED}]+",
    "vulgar": "[¼-¾⅐-⅞]",
    "sign": r"\.\.\.|\.?(?:\*\*|[*/^])|:=|<<-|[<>=!~]=|&&|\|\|(?= )|[-+<>=≤≥≠≡←,:_'″\"&|.…√!]",
    "stray": ".",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
_SIGNS = {".*": "*", "./": "/", ".^": "^", "**": "^", "&&": "&", "||": "|", "…": "..."}
_SIGNS |= {"≤": "<=", "≥": ">=", "≠": "!=", "~=": "!="} | dict.fromkeys(
    (":=", "<<-", "≡", "←"), "="
)
_SIGN_COMMANDS = {
    "*": "cdot times ast",
    "/": "div",
    "<": "lt",
    ">": "gt",
    "<=": "le leq leqslant",
    ">=": "ge geq geqslant",
    "!=": "ne neq",
    "=": "equiv coloneqq triangleq",
    "'": "prime",
    "|": "vert",
    "_": "_",
    "...": "dots ldots cdots",
    "√": "sqrt",
    "gap": "quad qquad",
}
_COMMAND_SIGNS = {word: sign for sign, words in _SIGN_COMMANDS.items() for word in words.split()}
_LETTERS = GREEK | {"Pi": "Π", "Xi": "Ξ", "upsilon": "υ", "ell": "l", "infty": "inf"}
_LETTERS |= {word: word for word in ("per", "second", "minute", "hour", "day", "year", "percent")}
_LETTERS |= dict.fromkeys(("partial", "dd", "diff"), "d") | dict.fromkeys(("bmod", "mod"), "mod")
_SILENT: tuple[str, ...] = (
    "nonumber",
    "notag",
    "limits",
    "rm",
    "it",
    "bf",
    "noindent",
    "centering",
    "item",
)
_SILENT += ("small", "caption", "hline", "toprule", "midrule", "bottomrule", "qty")
_BRACKETS = {"floor": "⌊⌋", "ceil": "⌈⌉", "brack": "[]", "vert": "||", "brace": (r"\{", r"\}")}
_ASSIGNED = re.compile(
    r"[\w. ]*?\w(?:[(\[][\w +]*[)\]])? *<-"
)  # as R does it, at the start of a line
_CHAINED = re.compile(r" *\w+ *<- ")


def tokens(draft: Draft, start: int, end: int, alone: bool = False) -> Iterator[Item]:
    """Yields a stretch's tokens. `alone` says that it is a formula, in which `x<-1` compares."""
    code = draft.code
    arrow = None if alone else _ASSIGNED.match(code, start, end)
    if arrow and not re.match(r"[^(]*(?<![<>=!])=(?!=)", code[arrow.end() : end]):
        yield from tokens(draft, start, arrow.end() - 2)
        yield Item("sign", "=", arrow.end() - 2, arrow.end())
        yield from tokens(draft, arrow.end(), end, not _CHAINED.match(code, arrow.end(), end))
        return
    for match in _TOKEN.finditer(code, start, end):
        for kind, text in _meaning(match, draft):
            yield Item(kind, text, *match.span())


def check_ordinary(items: Sequence[Item], draft: Draft) -> None:
    """Refuses a sum, an integral or a derivative in space."""
    for item in flattened(items):
        if item.kind == "stray" and item.text in ("∇", r"\nabla", r"\partial"):
            raise draft.error(PARTIAL, item.start)
        if item.kind == "stray" and re.fullmatch(_PATTERNS["foreign"], item.text):
            raise draft.error("sums and integrals are not read.", item.start)


def _meaning(match: re.Match[str], draft: Draft) -> list[tuple[Kind, str]]:
    kind, text = match.lastgroup, match[0]
    match kind:
        case "blank" | "sized":
            return []
        case "environment":
            return _environment(match, draft)
        case "percent":
            return [("sign", "/"), ("number", "1000" if text == "‰" else "100")]
        case "gap":
            return [("sign", "gap")]
        case "comma":
            return [("sign", ",")]
        case "thousands":
            return [("number", re.sub(r"\D", "", text))]
        case "row":
            return [("break", "\\\\")]
        case "open" | "close":
            return [("open" if kind == "open" else "close", _bracket(text))]
        case "command":
            return _command(text[1:])
        case "digits" | "number":
            return [("number", text)]
        case "dotted":
            letter, dots = list(unicodedata.normalize("NFD", text))
            return [("command", "dot" if dots == "\u0307" else "ddot"), ("word", letter)]
        case "word":
            return [("word", text)]
        case "raised" | "lowered":
            sign = "^" if kind == "raised" else "_"
            return [("sign", sign), ("open", "{"), *_plain_tokens(text), ("close", "{")]
        case "vulgar":
            return [("open", "("), *_plain_tokens(text), ("close", "(")]
        case "sign":
            return [("sign", "'")] * 2 if text in '″"' else [("sign", _SIGNS.get(text, text))]
    return [("word", "inf")] if text == "∞" else [("stray", text)]


def _plain_tokens(text: str) -> Iterator[tuple[Kind, str]]:
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/")
    for part in re.findall(rf"\d+|{LETTER}+|.", plain):
        if part in "()":
            yield "open" if part == "(" else "close", "("
        else:
            yield "number" if part.isdigit() else "word" if part.isalpha() else "sign", part


def _bracket(text: str) -> str:
    """Returns the opening bracket, by which either end of a pair is known."""
    text = re.sub(_SIZE, "", text)
    text = next((pair[0] for name, pair in _BRACKETS.items() if text.endswith(name)), text)
    return text.translate(str.maketrans(")]}⌋⌉", "([{⌊⌈"))


def _environment(match: re.Match[str], draft: Draft) -> list[tuple[Kind, str]]:
    if re.fullmatch(r"[pbv]matrix", match["title"]):
        raise draft.error("a matrix is not read. Write one equation for each row.", match.start())
    if match["title"].endswith("cases"):
        return [("open" if match[0].startswith(r"\begin") else "close", "cases")]
    return [("break", "\\\\")]


def _command(word: str) -> list[tuple[Kind, str]]:
    if word in _SILENT:
        return []
    if word in _COMMAND_SIGNS:
        return [("sign", _COMMAND_SIGNS[word])]
    if letter := _LETTERS.get(word.removeprefix("var")):
        return [("name", letter)]
    return [("name" if is_function(word) else "command", word)]
