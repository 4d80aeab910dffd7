"""The patterns by which words and numerals are told from the names and formulas among them."""

import re

from models.base.formats import GREEK
from models.language.textbook.functions import is_function
from models.language.textbook.scanning.items import LETTER

LEAD_INS = ("where", "with", "and")
# No model has a quantity of such a name, so a formula ends at one.
SMALL_WORDS = (
    *LEAD_INS,
    *("the", "is", "are", "was", "were", "of", "we", "for", "from", "that", "which", "when"),
    *("let", "take", "set", "given", "here", "use", "using", "assume", "suppose", "while"),
    *("this", "these", "has", "have", "also", "equals", "denotes", "respectively", "const", "var"),
)
SMALL_WORD = rf"(?<![\w\\])(?i:{'|'.join(SMALL_WORDS)})(?![\w(])"
SCALES = {"hundred": 1e2, "thousand": 1e3, "lakh": 1e5, "million": 1e6, "mio": 1e6}
SCALES |= {"billion": 1e9, "bn": 1e9, "trillion": 1e12, "dozen": 12}
SCALES |= {"percent": 1e-2, "pct": 1e-2, "permille": 1e-3}
SCALES |= {"tenth": 0.1, "hundredth": 1e-2, "thousandth": 1e-3, "millionth": 1e-6}
SCALES |= {"half": 1 / 2, "third": 1 / 3, "quarter": 1 / 4, "fifth": 1 / 5}
_UP_TO_TWELVE = "zero one two three four five six seven eight nine ten eleven twelve"
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
COUNTS = {word: float(count) for count, word in enumerate(_UP_TO_TWELVE.split())}
COUNTS |= {word: 10.0 * count for count, word in enumerate(_TENS.split(), 2)} | {"fifteen": 15.0}
NUMBER_WORD = rf"(?<![\w\\])(?:{'|'.join([*SCALES, *COUNTS])})s?\b"
ABOUT_THE_START = re.compile(
    r"(?i)\binit|\bstart|\bbegin(?!\{)|\bt *= *0(?![.\d])|\btime (?:0|zero)"
)
SUPPOSING = re.compile(
    r"(?i)\b(?:when\b|if\b|until|without|absence|equilibri|steady|fixed point|isocline|nullcline"
    r"|reach|approach|solution|peak|fastest|slowest|find|after|then|try\b|occur|which|what|happen"
    r"|at (?:low|high|(?![tn] *=)\S+ *=))"
)
# How a value begins.
NUMERAL = (
    rf"(?:[-+]? ?(?:\.?[0-9]|\\(?:[dt]?frac|num) *\{{? *[0-9]|[¼-¾⅐-⅞])"
    rf"|(?:a |(?!third|fifth|tenth|quarter)){NUMBER_WORD}(?!-[a-z]{{4}}))"
)
_ALSO_ENGLISH = ("delay", "maximum", "minimum", "power", "absolute")
_PRIME = r"(?:'|\*(?![\w(*])|\^\{?(?:\\prime|\*)\}?)?"
_BRACED = r"\{(?:[^{}\n]|\{[^{}\n]*\})*\}"
INDEX = rf"{_PRIME}(?:[0-9]*_(?:\w+|(?:\\[a-z]+)?{_BRACED}|\\[a-z]+)|[0-9₀-ₜᵢⱼᵣᵤᵥ]+)?{_PRIME}"
AT_START = r"(?: ?(?:\\left)?\( ?0 ?(?:\\right)?\))?"
SYMBOL = rf"(?:\\?(?:var)?(?:{'|'.join(GREEK)}|upsilon|ell|Pi|Xi)|{LETTER}){INDEX}"
_IN_A_FORMULA = re.compile(
    r"(?<![a-z](?=-[a-z]))[-+*/^=] *([A-Za-z]{2,})"
    r"|(?<![\d%] )\b(d?)([A-Za-z]{2,}) *(?!-[a-z])(?:[-+*/^='_]|(?<! )\()"
)


def formula_words(code: str) -> frozenset[str]:
    """Returns the words beside an operator in a line with an `=`, which are not English."""
    lines = "\n".join(
        line for line in code.split("\n") if re.search("=|<-|^ *[-+] *\\w+[*/]", line)
    )
    found = _IN_A_FORMULA.findall(lines)
    return frozenset(word for after, d, before in found for word in (after, before, d + before))


def defined_words(code: str) -> frozenset[str]:
    """Returns the words that have an equation or a value."""
    found = re.findall(
        r"\b(d?)([A-Za-z]{3,}?)(?:_?dt|'|\}?\{?/? ?d ?t\}?|\(\w+\))? *(?:=|<-)", code
    )
    return frozenset(name for d, word in found for name in (word, d + word))


def looks_english(word: str) -> bool:
    plain = re.fullmatch("[A-Za-z][a-z]{2,}", word) and re.search("[aeiouyAEIOU]", word)
    return bool(plain) and word not in GREEK and (word in _ALSO_ENGLISH or not is_function(word))
