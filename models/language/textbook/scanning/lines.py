"""Sorts a typed text into XPPAUT's declarations, mathematics and prose."""

import re
from collections.abc import Iterator, Sequence

from models.language.statements import KEYWORD_MEANINGS
from models.language.textbook.draft import Draft, Stretch, TypedSpan
from models.language.textbook.english import NUMERAL, SMALL_WORD, SYMBOL
from models.language.textbook.functions import is_function
from models.language.textbook.scanning.items import LETTER, Item
from models.language.textbook.scanning.layout import VERBATIM
from models.language.textbook.scanning.lexer import tokens
from models.language.tokens import NAME, NUMBER
from models.language.unsupported import check_features

_MARKS = re.compile(r"\\[\\;{}]|\\[\[\]()]|\$+|[{};\n]")
_COMMAND = re.compile(r"(?P<word>[A-Za-z]+) +(?!<-)(?P<rest>[^ =:(].*[^:]|[^ =:(])")
_DERIVATIVE = re.compile(r"'|[\u0307\u0308\\]|/ *\(?d|[ẋẍẏÿż]")
_MORE_VALUES = re.compile(rf"(?:{NAME} *= *[-+]?{NUMBER}[ ,]*)+")
_SENTENCE = re.compile(rf"^[^{{]*(?:{SMALL_WORD}(?! *[=,])(?!$)|^(?:values?|conditions?) )|\x1f")
_BRACED = re.compile(r"[^=]*\{[^{}]*\}")
_XPPAUTS = ("par", "param", "params", "init", "num", "number", "PAR", "PARAM", "INIT", "NUMBER")
_LIST = ("par", "init", "number")
_LABEL = re.compile(rf"[^=:\\]*:(?![=])|(?:\(\w{{1,2}}(?:\.\w+)?\)|\w{{1,2}}[.)]) +(?={LETTER}|\\)")
# Lines that stand beside a program's rates and values, and change neither.
_OF_A_SOLVER = re.compile(
    r"library\(\w+\)|import \w[\w. ]*"
    r"|\w+(?:, *\w+)+ *= *[a-zA-Z]\w*"
    r"|(?:return *\(?)?(?:list *\( *c *\(|(?<=return )\[?)[\w, ]+[)\]]*"
    r"|(?:t|ts|times?|t_?span|t_eval) *(?:<-|=) *"
    r"(?:(?:np\.)?(?:seq|linspace|arange)\(.*\)|[(\[] *0[\d.]*[ ,]+\w[\w.]* *[)\]]|0:[\w.:]+)"
)
_PROGRAM = re.compile(
    r"^ *(?:def|function|for *\(|import|return)\b.*[(:=]|function *\(|@\(t"
    r"|\b(?:N?DSolve|odeint|solve_ivp|ode\d\d\w*|ODEProblem) *[(\[]"
)


def sorted_lines(draft: Draft, tables: Sequence[Stretch]) -> tuple[list[TypedSpan], list[Item]]:
    """Returns the declarations, and the mathematics as tokens with a break after each piece."""
    code = list(draft.code)
    for start, end in tables:
        code[start:end] = "\n" * (end - start)
    commands: list[TypedSpan] = []
    maths: list[Item] = []
    listing = ""  # the keyword of the piece before, if a `;` alone lies between
    pieces = list(_pieces(draft, "".join(code)))
    for piece, _ in pieces:
        if (program := _PROGRAM.search(piece.text)) and not _OF_A_SOLVER.fullmatch(piece.text):
            raise piece.error(
                "this is part of a program. Paste only the lines that give rates and values, such "
                "as `dN = r*N` and `r = 2`.",
                program.start(),
            )
    for piece, ending in pieces:
        start, end = piece.places[0], piece.places[-1]
        meaning = _meaning(piece.text)
        if listing and _MORE_VALUES.fullmatch(piece.text):
            keyword = Item("name", f"{listing} ", start, start)
            values = Item("word", piece.text, start, end)
            commands.append(draft.rewritten([keyword, values], start))
            meaning = listing
        elif meaning:
            check_features(piece)
            commands.append(piece)
        elif _is_prose(piece.text, draft.text[start:end], ending) and not _is_unfinished(maths):
            draft.skip(start, end)
        elif not _OF_A_SOLVER.fullmatch(piece.text):
            worded = _DERIVATIVE.search(piece.text) or re.search(f"{SMALL_WORD}|:|<-", piece.text)
            if not worded or ".." in piece.text:
                check_features(piece)
            if label := _LABEL.match(piece.text):
                draft.skip(start, start := start + label.end())
            maths += tokens(draft, start, end)
            maths.append(Item("break", "\n", end, end))
        listing = meaning if ending == ";" and meaning in _LIST else ""
    return commands, maths


def _pieces(draft: Draft, code: str) -> Iterator[tuple[TypedSpan, str]]:
    """Yields lines, parted at `;` and at LaTeX's marks for mathematics, each with its ending."""
    code += "\n"
    start = at = depth = 0
    while at < len(code):
        verbatim = VERBATIM.match(code, at) if at == start else None
        mark = _MARKS.search(code, verbatim.end() if verbatim else at)
        assert mark  # the code ends in a line break
        at = mark.end()
        if mark[0] in "{}":
            depth += 1 if mark[0] == "{" else -1
        elif mark[0] not in ("\\\\", r"\;", r"\{", r"\}") and not (mark[0] == ";" and depth > 0):
            piece = draft.span(start, mark.start()).stripped()
            if piece.text:
                yield piece, mark[0]
            start, depth = at, 0


def _meaning(text: str) -> str:
    """Returns the meaning of a declaration's keyword. The `a` of `a x' = 1` is not `aux`."""
    if text.startswith("@"):
        return "@"
    match = _COMMAND.fullmatch(text)
    if not match or not (meaning := KEYWORD_MEANINGS.get(match["word"].lower(), "")):
        return ""
    if not _BRACED.fullmatch(text) and (meaning == "set" or _SENTENCE.search(match["rest"])):
        return ""
    if meaning in _LIST and match["word"] not in _XPPAUTS and len(match["word"]) > 1:
        return meaning if _MORE_VALUES.fullmatch(match["rest"]) else ""
    if len(match["word"]) > 1:
        return "" if meaning in _LIST and _is_prose(match["rest"]) else meaning
    shapes = {"wiener": rf"{NAME}$", "global": r".*\{.*=", "bndry": r"[^=]*[-+']\w*$"}
    fits = re.match(shapes.get(meaning, rf"{NAME} *="), match["rest"])
    return meaning if fits and not _DERIVATIVE.search(text.partition("=")[0]) else ""


def _is_prose(text: str, typed: str = "", ending: str = "") -> bool:
    """Tells whether it is only words. `typed` is the text with its marks for mathematics."""
    if re.search(r"=|<-|^[-+*/&]|^\\(?:begin|end|right|cdot|times|quad)|^\}", text):
        return False
    if ending == "$$" and re.fullmatch(SYMBOL, text):
        return True
    if re.search(rf" {SMALL_WORD} |^{SMALL_WORD} |: *{NUMERAL}", text):
        return not re.search(r"\\text|&", text)
    outside = (
        re.sub(r"\$[^$]*(?:\$|$)|\\(?:caption|text\w\w|emph)", "", typed) if "$" in typed else text
    )
    if re.search(r"[*/^+\\<>]", outside.removesuffix("\\\\")):
        return False
    words = re.findall(r"[^\W\d_]+", outside)
    long_word = any(len(word) > 2 and not is_function(word) for word in words)
    return long_word or text.endswith(":") or text in ("is", "or", "of", "in", "as")


def _is_unfinished(maths: list[Item]) -> bool:
    return len(maths) > 1 and maths[-2].is_sign("+", "-", "*", "/", "=")
