"""Equations that only remark on a model, as "when N = K, dN/dt = 0" and its solution N(t) do."""

import re
from collections import Counter
from collections.abc import Sequence

from models.language.textbook.draft import Draft
from models.language.textbook.english import SMALL_WORD
from models.language.textbook.scanning.items import has_names, named_in, text_of
from models.language.textbook.sentences import Sentence
from models.language.textbook.values.units import is_number


def without_remarks(said: Sequence[Sentence], clock: str, draft: Draft) -> list[Sentence]:
    moving = Counter(
        one.left[0].name
        for one in said
        if (one.left[0].order and len(one.left) == 1) or text_of(one.left[1:]) == f"({clock}+1)"
    )
    flows = any(one.left[0].order for one in said)
    used = {item.name for one in said for item in named_in(one.right)}
    firm = {text_of(one.left) for one in said if not draft.supposes(one.left[0].start)}
    kept, named = [], set[str]()
    for sentence in said:
        left, right, at = sentence
        name, rest = left[0].name, text_of(left[1:])
        context = draft.sentence_at(left[0].start)
        supposed = draft.supposes(left[0].start)
        if left[0].order:
            remark = not rest and moving[name] > 1 and text_of(right) == "0"
        elif name in moving:
            solution = flows and rest == f"({clock})" and has_names(right)
            remark = solution or bool(supposed and not rest)
        elif name in ("t", clock) and not rest:
            own = name != "t" and any(
                name in text_of(one.right).replace(f"({name}", "") for one in said
            )
            remark = (
                not own
                and is_number(right, draft)
                and bool(re.search(f"{SMALL_WORD}|(?i:at) +\x1f? *{name}", context))
            )
        else:
            again = name in named and name not in used and left[0].mark == "star"
            remark = (
                again or text_of(left) == text_of(right) or (supposed and text_of(left) in firm)
            )
        named.add(name)
        if remark:
            draft.skip(left[0].start, right[-1].end if right else at)
        else:
            kept.append(sentence)
    return kept
