"""Sorts a typed text into XPPAUT's declarations, mathematics and prose."""

import re
from collections.abc import Iterator

from models.base.formats import listed
from models.language.statements import KEYWORD_MEANINGS
from models.language.textbook.draft import Draft, Traced
from models.language.textbook.functions import is_function
from models.language.textbook.items import LETTER, Item
from models.language.textbook.lexer import tokens
from models.language.tokens import NAME, NUMBER
from models.language.unsupported import check_features

# An `aux` curve's label and an option's value may hold any character.
_VERBATIM = re.compile(r" *(?:@.*|aux +[^ =]* *=)")
_MARKS = re.compile(r"\\[\\;{}]|\\[\[\]()]|\$+|[{};\n]")
_COMMAND = re.compile(r"(?P<word>[A-Za-z]+) +(?P<rest>[^ =:(].*[^:]|[^ =:(])")
_DERIVATIVE = re.compile(r"'|[\u0307\u0308\\]|/ *\(?d|[ẋẍẏÿż]")
_MORE_VALUES = re.compile(rf"(?:{NAME} *= *[-+]?{NUMBER}[ ,]*)+")
_LIST = ("par", "init", "number")
_LABEL = re.compile(rf"[^=:\\]*:(?![=])|(?:\(\w{{1,2}}(?:\.\w+)?\)|\w{{1,2}}[.)]) +(?={LETTER}|\\)")
_PROGRAM = re.compile(
    r"^ *(?:def|function|for *\(|import|return)\b.*[(:=]|function *\(|@\(t"
    r"|\b(?:N?DSolve|odeint|solve_ivp|ode\d\d\w*|ODEProblem) *[(\[]",
    re.MULTILINE,
)
_MOST_NAMED = 8


def sorted_lines(draft: Draft) -> tuple[list[Traced], list[Item]]:
    """The declarations, and the tokens of all the mathematics with a break after each piece."""
    if program := _PROGRAM.search(draft.code):
        raise draft.error(
            "this is part of a program. Paste only the lines that give rates and values, such as "
            "`dN = r*N` and `r = 2`.",
            program.end() - len(program[0].lstrip()),
        )
    commands: list[Traced] = []
    maths: list[Item] = []
    skipped: dict[str, None] = {}
    listing = ""  # the keyword of the piece before, if a `;` alone lies between
    for piece, ending in _pieces(draft):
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
        elif _is_prose(piece.text) and not _is_unfinished(maths):
            skipped[str(piece.line)] = None
        elif re.search(r"=|\bis ", piece.text) or ending not in (
            "$",
            r"\)",
        ):  # else a symbol within a sentence
            if not _DERIVATIVE.search(piece.text) or ".." in piece.text:
                check_features(piece)
            label = _LABEL.match(piece.text)
            maths += tokens(draft, start + (label.end() if label else 0), end)
            maths.append(Item("break", "\n", end, end))
        listing = meaning if ending == ";" and meaning in _LIST else ""
    if skipped:
        lines = listed(list(skipped), most=_MOST_NAMED)
        draft.notes.append(
            f"The words on line{'s' if len(skipped) > 1 else ''} {lines} are skipped."
        )
    return commands, maths


def _pieces(draft: Draft) -> Iterator[tuple[Traced, str]]:
    """Lines, parted further at `;` and at LaTeX's marks for mathematics; each with its ending."""
    code = draft.code + "\n"
    start = at = depth = 0
    while at < len(code):
        verbatim = _VERBATIM.match(code, at) if at == start else None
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
    """Of a declaration's keyword. In `a x' = 1`, the `a` is a factor, and not short for `aux`."""
    if text.startswith("@"):
        return "@"
    match = _COMMAND.fullmatch(text)
    if not match or not (meaning := KEYWORD_MEANINGS.get(match["word"].lower(), "")):
        return ""
    if meaning == "set" and "{" not in text:
        return ""
    if len(match["word"]) > 1:
        return "" if meaning in _LIST and _is_prose(match["rest"]) else meaning
    shapes = {"wiener": rf"{NAME}$", "global": r".*\{.*=", "bndry": r"[^=]*[-+']\w*$"}
    fits = re.match(shapes.get(meaning, rf"{NAME} *="), match["rest"])
    return meaning if fits and not _DERIVATIVE.search(text.partition("=")[0]) else ""


def _is_prose(text: str) -> bool:
    if re.search(r"[=*/^+\\<>]|^-|\bis +-?\d", text.removesuffix("\\\\")):
        return False
    words = re.findall(r"[^\W\d_]+", text)
    long_word = any(len(word) > 2 and not is_function(word) for word in words)
    return long_word or text.endswith(":") or text in ("is", "or", "of", "in", "as")


def _is_unfinished(maths: list[Item]) -> bool:
    return len(maths) > 1 and maths[-2].is_sign("+", "-", "*", "/", "=")
