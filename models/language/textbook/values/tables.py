"""Values in the rows or the columns of a table: LaTeX's, Markdown's, or one that was copied."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from models.language.textbook.draft import Draft, Stretch
from models.language.textbook.english import AT_START, NUMERAL, SYMBOL, looks_english

_ROW = re.compile(r"([^\n]*?)(?:\\\\|\n|$)")
_TABULAR = re.compile(r"\\begin\{(?:tabular|longtable)(?:(?!\\begin\{tab).)*?\\end\{", re.DOTALL)
_RULES = re.compile(
    r"(?:\s|\\(?:hline|\w+rule|cline\{[\d-]*\})|\\begin\{\w+\*?\}(?:\{(?:[^{}]|\{[^{}]*\})*\})*)*"
)
_ONLY_A_RULE = re.compile(r"[-|:+ ─═]*$")
_NAME = re.compile(rf"(?P<name>(?:{SYMBOL}|(?P<word>[^\W\d]\w+)){AT_START})")
_DESCRIBED = re.compile(  # "Growth rate (r)", "Growth rate, r" and "r (growth rate)"
    rf"[^(]*[a-z]{{3}} *[(,] *({SYMBOL}{AT_START}) *\)?"
    rf"|({SYMBOL}{AT_START}) *(?:, *[a-z]{{3}}|\((?!0|t\))).*"
)
_VALUE = re.compile(rf"[~≈]? *(?P<value>{NUMERAL}[^<>≤≥]*)")
_CONDITION = re.compile(r"\\[lg](?:eq?|t)\b|\\text *\{ *(?:if|for|otherwise)")
_COUNTED = re.compile(r"(?i)(species|prey|predator|population|patch|type|stage|class|and|on|at)$")
_OF_A_SENTENCE = re.compile(r"\b(?:after|before|by|to|from|than|at|when|the|in)\b")
# As a glossary has it: "r: growth rate (0.5 per day)".
_ENTRY = re.compile(
    r"(?P<name>[^\s:,]+)(?P<joint> *[:,-] +| +)[^=+*/^<>()]*[a-z]{3}[^=+*/^<>()]*"
    rf"\( *(?P<value>{NUMERAL}[^()]*)\)[.,;]?"
)
_WORDS = re.compile(r"\((?!per|in |thous|mill|bill|day|year)[a-z]{3}")  # and not a unit
_LINKED = re.compile(r":|\b(?:is|are|was|were|equals?|be|has|starts|begins)\b|\bof$")


class Stated(NamedTuple):
    """Holds a value that is given with no `=`. A line that has one overrules it."""

    name: Stretch
    value: Stretch
    unit: Stretch | None = None  # in a cell of its own
    others: tuple[Stretch, ...] = ()  # further values, which it could have just as well
    species: str = ""  # the index that its column adds to the name, as "Species 2" does
    sure: bool = True  # whether the sentence is plainly about this name


class _TableRow(NamedTuple):
    whole: Stretch
    cells: list[Stretch]
    ruled: bool  # whether anything but single spaces parts its cells


def in_tables(draft: Draft) -> tuple[list[Stated], list[Stretch]]:
    """Returns the values, and the stretches of the text that the tables fill."""
    tabulars = [range(*one.span()) for one in _TABULAR.finditer(draft.code)]
    stated: list[Stated] = []
    filled: list[Stretch] = []
    for (is_row, ruled), run in groupby(_rows(draft), lambda row: (bool(row.cells), row.ruled)):
        rows = list(run) if is_row else []
        table = _ValueTable(draft, rows)
        found = table.ruled_values() if ruled else table.spaced_values()
        stated += [one for _, values in found for one in values]
        read = {row.whole for row, values in found if values}
        for row in rows:
            heading = ruled and (read or any(row.whole[0] in one for one in tabulars))
            if row.whole in read or heading:
                filled.append(row.whole)
            if heading and row.whole not in read:
                draft.skip(*row.whole)
    rules = re.finditer(r"^ *\|?[ :]*--[-|: ]*$|\\begin\{tab[^\n&]*\}", draft.code, re.MULTILINE)
    return stated, filled + [rule.span() for rule in rules]


def _rows(draft: Draft) -> Iterator[_TableRow]:
    """Yields each line as a row, with no cells if it cannot be one."""
    code = draft.code
    for match in _ROW.finditer(code):
        rules = _RULES.match(code, *match.span(1))
        assert rules  # it matches no text too
        start = rules.end()
        end = start + len(code[start : match.end(1)].partition("\\end{")[0].rstrip())
        line = code[start:end]
        if _ONLY_A_RULE.match(line):
            continue
        if re.search(r"=|<-|^@", line) or _CONDITION.search(line):
            yield _TableRow((start, end), [], False)
            continue
        marks = r"&" if "&" in line else r"\|" if line[0] == "|" or " | " in line else r"\t|   +"
        if re.fullmatch(r"\w+[,;] ?-?[\d.]+(?:e-?\d+)?(?:[,;][^\d,;][^,;]*)*", line):
            marks = "[,;]"
        typed = draft.text[start:end] if marks[1:2] == "t" else line
        cuts = [one.span() for one in re.finditer(marks, typed)]
        if not cuts:
            words = [(start + one.start(), start + one.end()) for one in re.finditer(r"\S+", line)]
            yield _TableRow((start, end), words, False)
            continue
        edges = pairwise([(0, 0), *cuts, (len(line), 0)])
        cells = [draft.stripped(start + a[1], start + b[0]) for a, b in edges]
        yield _TableRow((start, end), cells, True)


class _ValueTable:
    def __init__(self, draft: Draft, rows: list[_TableRow]) -> None:
        self.draft, self.rows = draft, rows

    def _text(self, cell: Stretch) -> str:
        return self.draft.code[slice(*cell)]

    def _name(self, cell: Stretch) -> Stretch | None:
        if match := _NAME.fullmatch(self.draft.code, *cell):
            word = match["word"]
            return cell if not word or word in self.draft.formula_words or "_" in word else None
        match = _DESCRIBED.fullmatch(self.draft.code, *cell)
        return match.span(match.lastindex or 0) if match else None

    def _value(self, cell: Stretch) -> Stretch | None:
        match = _VALUE.fullmatch(self.draft.code, *cell)
        return match.span("value") if match else None

    def ruled_values(self) -> list[tuple[_TableRow, list[Stated]]]:
        lines = [row.cells for row in self.rows]
        across = [cell for cell in lines[0] if cell[0] < cell[1]][1:]
        if len(lines) > 1 and across and all(map(self._name, across)):
            columns = [list(column) for column in zip(*lines, strict=False)]
            values = self._in_lines(columns)
            return [(row, values[: len(values) * (row is self.rows[0])]) for row in self.rows]
        titles = [] if any(map(self._value, lines[0])) else lines[0]
        return [(row, self._in_line(row.cells, titles)) for row in self.rows]

    def _in_lines(self, lines: list[list[Stretch]]) -> list[Stated]:
        titles = [] if self._name(lines[0][0]) else lines[0]
        return [one for cells in lines for one in self._in_line(cells, titles)]

    def _in_line(self, cells: list[Stretch], titles: list[Stretch]) -> list[Stated]:
        """Returns each name's values: the numbers between it and the next name that has some."""
        heads = dict(zip(cells, (self._text(one).lower() for one in titles), strict=False))
        units = [cell for cell in cells if re.search("unit|dimension", heads.get(cell, ""))]
        groups: list[list[Stretch]] = []
        for cell in (one for one in cells if one not in units):
            if self._name(cell) and not (groups and len(groups[-1]) == 1):
                groups.append([cell])
            elif groups and self._value(cell):
                groups[-1].append(cell)
        found = []
        for name, *numbers in (group for group in groups if len(group) > 1):
            usual = r"value|default|base|estimate|mean"
            numbers = [one for one in numbers if re.search(usual, heads.get(one, ""))] or [
                one for one in numbers if not re.search("range|ref|source", heads.get(one, ""))
            ]
            values = [value for one in numbers if (value := self._value(one))]
            after = cells[cells.index(numbers[0]) + 1 :][:1] if values and not titles else []
            own = self._name(name)
            digits = [re.findall(r"^\D+ (\d)$", heads.get(one, "")) for one in numbers]
            if own and len(values) > 1 and all(digits) and self._is_indexed(own, digits[0][0]):
                found += [
                    Stated(own, one, species=n) for one, (n,) in zip(values, digits, strict=True)
                ]
            elif values and own:
                bracket = self.draft.code.find("(", own[1], name[1])
                beside = (
                    [(bracket, name[1])]
                    if bracket >= 0 and not _WORDS.match(self.draft.code, bracket)
                    else []
                )
                unit = next(iter(units or beside or after), None) if len(values) == 1 else None
                found.append(Stated(own, values[0], unit, tuple(values[1:])))
        return found

    def _is_indexed(self, name: Stretch, digit: str) -> bool:
        lowered = chr(ord("₀") + int(digit))
        return bool(
            re.search(rf"{re.escape(self._text(name))}(_?\{{?{digit}|{lowered})", self.draft.code)
        )

    def spaced_values(self) -> list[tuple[_TableRow, list[Stated]]]:
        """Reads rows that only spaces part, as a PDF gives them. One alone may be a sentence."""
        found = [(row, self._spaced(row.cells)) for row in self.rows]
        if sum(bool(values) for _, values in found) > 1:
            return found
        return [
            (row, values)
            for row, values in found
            if values and values[0].name[0] == row.whole[0]
            if not _OF_A_SENTENCE.search(self._text((row.whole[0], values[0].value[0])))
        ]

    def _spaced(self, words: list[Stretch]) -> list[Stated]:
        texts = list(map(self._text, words))
        pairs = [
            (self._name(a), self._value(b)) for a, b in zip(words[::2], words[1::2], strict=False)
        ]
        if len(words) == 2 * len(pairs) > 2 and all(map(all, pairs)):  # r 0.5 K 10
            return [Stated(name, value) for name, value in pairs if name and value]
        if entry := _ENTRY.fullmatch(self.draft.code, words[0][0], words[-1][1]):
            cited = re.fullmatch(r"(?:1[6-9]|20)\d\d|\d", entry["value"]) and ":" not in entry[0]
            article = entry["name"] in ("a", "A", "I") and not entry["joint"].strip()
            name = None if cited or article else self._name(entry.span("name"))
            return [Stated(name, self.draft.stripped(*entry.span("value")))] if name else []
        numbers = [
            at
            for at in range(1, len(words))
            if re.match(r"-?\.?\d|\\|[¼-¾]", texts[at])
            and self._value((words[at][0], words[-1][1]))
            if at == len(words) - 1 or not _COUNTED.match(texts[at - 1])
        ]
        if not numbers:
            return []
        at = numbers[0]
        article = texts[0] in ("a", "A", "I") and at > 1 and len(self.rows) == 1
        name = (None if article else self._name(words[0])) or self._name(words[at - 1])
        between = " ".join(texts[:at])
        described = (
            at == 1
            or any(re.fullmatch("[A-Za-z][a-z]{2,}", one) for one in texts[1:at] or texts[:1])
            or looks_english(texts[0])
        )
        formula = re.match(
            r" *[-+*/^(](?! *10| *[a-z]{3})|.*\{[^{}]*=", self._text((words[at][1], words[-1][1]))
        )
        if not (name and described) or formula or _LINKED.search(between):
            return []
        if re.search(r"[+*/^<>]| - ", between.replace(self._text(name), "", 1)):
            return []
        return [Stated(name, (words[at][0], words[-1][1] - texts[-1].endswith(".")))]
