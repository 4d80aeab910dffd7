"""What the names in a user's text stand for, from the comments that end their lines."""

import re
from collections.abc import Collection

from models.language.scope import Names

_LONGEST = 40  # characters; a longer comment is a remark, and would not fit on an axis
_NAME = r"[^\W\d]\w{0,60}"
# dx/dt = …, x' = …, x(t+1) = …, x_{n+1} = … or par a = …, with one equals sign.
_NEXT = r"_?[({] *[tn] *\+ *1 *[)}]"
_SUBJECT = re.compile(
    rf"(?:(?:par|param|p) +)?(?:d({_NAME}) */ *dt|({_NAME}?) *(?:'|′|{_NEXT})?) *=[^=#]*#+ *(.*)"
)


def commented(text: str, names: Collection[str]) -> dict[str, str]:
    """`x' = a x  # prey` says that x is the prey. The first comment on a name counts."""
    known, found = Names(names), dict[str, str]()
    for line in text.splitlines():
        if "#" in line and (match := _SUBJECT.fullmatch(line.strip())):
            name, words = known.find(match[1] or match[2]), " ".join(match[3].split())
            if name and 0 < len(words) <= _LONGEST:
                found.setdefault(name, words)
    return found
