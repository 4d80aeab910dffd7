"""The functions that the editor knows, by every name that books and programs give them."""

from models.language.scope import BUILT_IN

_OTHER_NAMES = {
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan arctg",
    "atan2": "arctan2",
    "flr": "floor",
    "ceil": "ceiling",
    "sign": "sgn signum",
    "heav": "heaviside unitstep",
    "abs": "fabs absolute",
    "max": "maximum pmax",
    "min": "minimum pmin",
    "asinh": "arcsinh arsinh",
    "acosh": "arccosh arcosh",
    "atanh": "arctanh artanh",
    "pow": "power",
    "ifelse": "where",
}
_USUAL_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
# Those that the plain language lacks. A digit after `#` is the number of an argument.
WRITTEN_OUT = {
    "sec": "(1/cos(#1))",
    "csc": "(1/sin(#1))",
    "cot": "(1/tan(#1))",
    "sech": "(1/cosh(#1))",
    "csch": "(1/sinh(#1))",
    "coth": "(1/tanh(#1))",
    "asinh": "ln((#1)+sqrt((#1)^2+1))",
    "acosh": "ln((#1)+sqrt((#1)^2-1))",
    "atanh": "(ln((1+(#1))/(1-(#1)))/2)",
    "log2": "(ln(#1)/ln(2))",
    "log1p": "ln(1+(#1))",
    "expm1": "(exp(#1)-1)",
    "cbrt": "(sign(#1)*abs(#1)^(1/3))",
    "round": "flr((#1)+0.5)",
    "pow": "((#1)^(#2))",
    "ifelse": "(if(#1)then(#2)else(#3))",
}
FUNCTION_NAMES = (*BUILT_IN, *WRITTEN_OUT, *_USUAL_NAMES)
# These may be run together with their neighbours, and take an argument without brackets.
ELEMENTARY = (
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "ln",
    "log",
    "sqrt",
    "sech",
    "sgn",
)
INVERTIBLE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")


def is_function(word: str) -> bool:
    return word in FUNCTION_NAMES


def usual_name(word: str) -> str:
    return _USUAL_NAMES.get(word, word)
