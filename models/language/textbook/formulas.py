"""One formula's tree to the plain language's tokens, with every product and bracket written out."""

import re
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from models.base import limits
from models.base.budget import checkpoint
from models.language.textbook.doubts import questions
from models.language.textbook.doubts.damage import check_damage
from models.language.textbook.doubts.euler import is_eulers
from models.language.textbook.functions import ELEMENTARY, INVERTIBLE, WRITTEN_OUT, usual_name
from models.language.textbook.moments import steps_ahead, tells_time
from models.language.textbook.scanning.items import COMPARISONS, Item, parted, text_of
from models.language.textbook.values.commas import check_commas
from models.language.textbook.vocabulary import Vocabulary
from models.language.textbook.words import CHOICE, WordSplitter

Tokens = list[Item]
_OPERATORS = ("+", "-", "*", "/", "&", "|", ",", *COMPARISONS)
_WRAPPING = {"|": "abs", "⌊": "flr", "⌈": "ceil"}
_MOST_TOKENS = 4 * limits.NODES  # a few functions repeat their argument when written out


@dataclass
class FormulaWriter:
    """Writes the formulas of one line in the plain language."""

    words: Vocabulary
    named: Callable[[Item], str]  # what a name, with any primes, is in the plain language
    bound: Collection[str] = ()
    lead: int | None = None  # in a map's equation, the step that it gives
    _depth: int = field(default=0, init=False)

    def formula(self, items: Sequence[Item]) -> Tokens:
        if modulo := _modulo(items):
            return self._called(
                modulo[0], "mod", [self.formula(modulo[1]), self.formula(modulo[2])]
            )
        queue = deque(WordSplitter(self.words, self.bound).names(items))
        check_damage(self.words, list(queue))
        tokens: Tokens = []
        while queue:
            checkpoint()
            if queue[0].is_sign(*_OPERATORS):
                tokens.append(queue.popleft())
                continue
            divides = [one for one in tokens[-3:] if not one.is_sign("+", "-")][-1:]
            begins, factors = queue[0].start, [self._power(queue)]
            while queue and queue[0].is_operand:
                if divides and divides[0].is_sign("/") and not queue[0].order:
                    numerator = next((one for one in items if one.end == divides[0].start), None)
                    start = (numerator or divides[0]).start
                    raise questions.after_division(self.words.draft, start, begins, queue)
                factors.append(self._power(queue))
            tokens += _product(factors)
        return _with_ranges(tokens)

    def _power(self, queue: deque[Item]) -> Tokens:
        self._depth += 1
        first = queue[0]
        if self._depth > limits.NESTING + 1:
            cause = f"brackets nest deeper than the limit of {limits.NESTING}."
            raise self.words.draft.error(cause, first.start)
        raised = first.kind == "name" and len(queue) > 3 and queue[1].is_sign("^")
        if raised and self.words.is_variable(first.name) and tells_time(queue[3], self.words.clock):
            queue.insert(1, queue[3])  # x²(t) is x(t)²
            del queue[4]
        natural = first.kind == "name" and is_eulers(self.words, queue, self.bound)
        tokens = [queue.popleft()] if natural else self._operand(queue)
        if queue and queue[0].is_sign("^"):
            exponent = self._exponent(first, queue, natural)
            if natural:
                tokens = self._called(first, "exp", [exponent])
            else:
                tokens = [*tokens, first.as_("sign", "^"), *_bracketed(first, exponent)]
        self._depth -= 1
        return tokens

    def _exponent(self, base: Item, queue: deque[Item], natural: bool) -> Tokens:
        caret, signs = queue.popleft(), []
        while queue and queue[0].is_sign("+", "-"):
            signs.append(queue.popleft())
        if not queue:
            raise self.words.draft.error("the formula ends too soon.", caret.end)
        first = queue[0]
        exponent = [*signs, *self._operand(queue)]
        if queue:
            questions.check_exponent(self.words.draft, base, caret, first, queue, natural)
        return exponent

    def _operand(self, queue: deque[Item]) -> Tokens:
        item = queue.popleft()
        if item.kind == "number":
            return [item]
        if item.kind == "function" or (item.is_named and item.name in self.words.functions):
            return self._function(item, queue)
        if item.is_named:
            return self._name(item, queue)
        if item.kind == "fraction":
            top, bottom = (_bracketed(one, self.formula([one])) for one in item.items)
            return _bracketed(item, [*top, item.as_("sign", "/"), *bottom])
        if item.is_sign("√") and queue:
            return self._root(item, queue)
        if item.kind != "group":
            raise questions.out_of_place(self.words.draft, item)
        if item.text == "cases":
            return self._cases(item)
        check_commas(self.words.draft, item.items)
        inside = self.formula(item.items)
        if item.text in _WRAPPING:
            return self._called(item, _WRAPPING[item.text], [inside])
        return _bracketed(item, inside)

    def _name(self, item: Item, queue: deque[Item]) -> Tokens:
        words, after = self.words, queue[0] if queue else None
        name = words.aliases.get(item.name, item.name)
        if name in self.bound:
            return [item.as_("name", "t" if name == words.clock else words.spelling(name))]
        if words.is_variable(name):
            if words.clock in self.bound:
                cause = "a function of time that holds a variable can be used only at t itself."
                raise words.draft.error(cause, item.start)
            if after and tells_time(after, words.clock):
                return self._at_moment(item, queue.popleft())
        elif name in words.quantities and after and tells_time(after, words.clock):
            if len(queue.popleft().items) > 1:
                raise words.draft.error("only a variable can be delayed.", item.start)
            after = None
        elif name == words.clock and name not in words.declared:
            later = 0 if self.lead is None else 1 - self.lead
            shift = [item.as_("sign", f"{later:+}")] if later else []
            return _bracketed(item, [item.as_("name", "t"), *shift])
        questions.check_name(words, item, after)
        return [item.as_("name", self.named(item))]

    def _at_moment(self, variable: Item, moment: Item) -> Tokens:
        ahead, shift = steps_ahead(moment, self.words.clock), (self.lead or 0) - 1
        if self.lead is not None and ahead == self.lead:
            later = replace(variable, kind="name", end=moment.end, order=1)
            return [variable.as_("name", self.named(later))]
        name, shift = variable.as_("name", self.named(variable)), 0 if self.lead is None else shift
        if ahead == shift:
            return [name]
        if ahead is not None and self.lead is not None:
            lag = [moment.as_("sign", f"{ahead - shift:+}")]
        else:
            lag = self.formula(moment.items[1:]) + (
                [moment.as_("sign", f"{-shift:+}")] if shift else []
            )
        return [name, *_bracketed(moment, [moment.as_("name", "t"), *lag])]

    def _function(self, item: Item, queue: deque[Item]) -> Tokens:
        own = self.words.functions.get(item.name) if item.is_named else None
        name = self.words.spelling(item.name) if own else usual_name(item.text)
        if name == "if":
            return self._choice(item, queue)
        if item.order:
            raise self.words.draft.error("a function's derivative is not read.", item.start)
        if name == "log" and item.index in ("10", "2", "e"):
            name += item.index.removesuffix("e")
        elif item.index and not own:
            raise self.words.draft.error(f"`{name}` takes no such subscript.", item.start)
        exponent: Tokens = []
        if len(queue) > 2 and queue[0].is_sign("^") and (not own or queue[2].is_bracketed):
            caret, power = queue.popleft(), [queue.popleft()]
            power += [queue.popleft()] if power[0].is_sign("-") else []
            if text_of(power) == "-1" and name in INVERTIBLE:
                name = f"a{name}"
            else:
                exponent = [caret, *_bracketed(caret, self.formula(power))]
        if queue and queue[0].is_bracketed:
            arguments = list(map(self.formula, parted(queue.popleft().items, ",")))
        elif own and all(self.words.is_variable(one) or one in self.bound for one in own):
            arguments = [self.formula([item.as_("name", one)]) for one in own]
        elif queue and queue[0].is_operand and not own:
            arguments = [self._unbracketed_argument(item, queue)]
        else:
            cause = f"`{name}` is a function; put its argument in brackets after it."
            raise self.words.draft.error(cause, item.start)
        return _bracketed(item, self._called(item, name, arguments, bool(own)) + exponent)

    def _unbracketed_argument(self, function: Item, queue: deque[Item]) -> Tokens:
        """Returns an argument that runs to the first variable, as in sin ωt and sin x cos y."""
        begins, moving = queue[0].start, False
        factors: list[Tokens] = []
        while queue and queue[0].is_operand and not moving:
            if factors and queue[0].text in ELEMENTARY:
                break
            moving = not queue[0].is_named and queue[0].kind != "number"
            moving = moving or queue[0].name in (self.words.clock, *self.bound)
            moving = moving or self.words.is_variable(queue[0].name)
            factors.append(self._power(queue))
        questions.check_reach(self.words.draft, function, begins, factors, queue)
        return _product(factors)

    def _root(self, sign: Item, queue: deque[Item]) -> Tokens:
        degree = None
        if len(queue) > 1 and queue[0].text == "[" and self.words.draft.is_latex:
            degree = self._operand(queue)
        if not (first := queue[0]).is_operand or first.is_sign("√"):
            raise self.words.draft.error("put what is under this root in brackets.", sign.start)
        inside = self._operand(queue)
        if first.kind != "group" and queue and queue[0].start == first.end and queue[0].is_named:
            questions.check_reach(self.words.draft, sign, first.start, [inside], queue)
        if degree is None:
            return self._called(sign, "sqrt", [inside])
        return self._called(sign, "pow", [inside, [sign.as_("sign", "1/"), *degree]])

    def _choice(self, word: Item, queue: deque[Item]) -> Tokens:
        parts = [word, *(queue.popleft() for _ in range(min(5, len(queue))))]
        if [one.text for one in parts[::2]] != list(CHOICE) or len(parts) < 6:
            raise self.words.draft.error("write it as `if(x > 1)then(a)else(b)`.", word.start)
        return self._called(word, "ifelse", [self.formula([one]) for one in parts[1::2]])

    def _cases(self, group: Item) -> Tokens:
        """Returns a choice among rows of value and condition. The last holds if no other does."""
        rows: list[list[Item]] = [[]]
        for item in group.items:
            if item.text == "\\\\":
                rows.append([])
            elif item.kind != "break":
                rows[-1].append(item)
        tokens: Tokens = []
        for row in reversed([row for row in rows if row]):
            value, *rest = parted(row, "&", ",", "gap")
            condition = [
                one.as_("sign", "==") if one.is_sign("=") else one
                for part in rest
                for one in part
                if one.index != "text" and one.text not in ("if", "for", "when")
            ]
            if tokens and not condition:
                raise self.words.draft.error("this case needs a condition.", row[0].start)
            own = self.formula(value[:-1] if value and value[-1].is_sign(".") else value)
            tokens = (
                self._called(group, "ifelse", [self.formula(condition), own, tokens])
                if tokens
                else own
            )
        return _bracketed(group, tokens)

    def _called(self, place: Item, name: str, arguments: list[Tokens], own: bool = False) -> Tokens:
        draft = self.words.draft
        if name in ("max", "min") and not own and len(arguments) > limits.NESTING:
            raise draft.error(f"`{name}` takes up to {limits.NESTING} arguments.", place.start)
        while name in ("max", "min") and not own and len(arguments) > 2:
            arguments = [self._called(place, name, arguments[:2]), *arguments[2:]]
        numbers = [f"#{count + 1}" for count in range(len(arguments))]
        template = (None if own else WRITTEN_OUT.get(name)) or f"{name}({','.join(numbers)})"
        if (wanted := len(set(re.findall(r"#\d+", template)))) != len(arguments):
            plural = "s" if wanted > 1 else ""
            cause = f"`{name}` takes {wanted} argument{plural}, not {len(arguments)}."
            raise draft.error(cause, place.start)
        tokens: Tokens = []
        for part in filter(None, re.split(r"(#\d+)", template)):
            tokens += (
                arguments[int(part[1:]) - 1] if part[0] == "#" else [place.as_("command", part)]
            )
        if len(tokens) > _MOST_TOKENS:
            cause = f"the formula has more than the limit of {limits.NODES:,} nodes."
            raise draft.error(cause, place.start)
        return tokens


def _bracketed(place: Item, tokens: Tokens) -> Tokens:
    """Returns the tokens in brackets, unless none are needed, since their depth has a limit."""
    whole = tokens and tokens[0].kind == "open" and tokens[0].order == len(tokens)
    if whole or (len(tokens) == 1 and tokens[0].kind == "number"):
        return tokens
    opening = Item("open", "(", place.start, place.end, order=len(tokens) + 2)
    return [opening, *tokens, Item("close", ")", place.end - 1, place.end)]


def _product(factors: list[Tokens]) -> Tokens:
    """Joins factors by `*`. It leaves `x 2`, a power or subscript out of place, to the parser."""
    tokens = list(factors[0])
    for before, factor in pairwise(factors):
        whole_number = len(factor) == 1 and factor[0].text.isdigit() and before[-1].kind == "name"
        unclear = whole_number or before[-1].kind == factor[0].kind == "number"
        unclear = unclear and before[-1].end <= factor[0].start and len(before) == 1
        tokens += [factor[0].as_("sign", " " if unclear else "*"), *factor]
    return tokens


def _with_ranges(tokens: Tokens) -> Tokens:
    """Returns 0 < x < 1 as 0 < x & x < 1."""
    done: Tokens = []
    depth, since = 0, None
    for token in tokens:
        depth += token.text.count("(") - token.text.count(")")
        if not depth and token.is_sign(*COMPARISONS):
            if since is not None:
                done += [token.as_("sign", "&"), *done[since:]]
            since = len(done) + 1
        elif not depth and token.is_sign("&", "|", ","):
            since = None
        done.append(token)
    return done


def _modulo(items: Sequence[Item]) -> tuple[Item, Sequence[Item], Sequence[Item]] | None:
    """Returns the word of `θ + K mod 1` or `θ + K (mod 1)`, and what is before and after it."""
    if len(items) > 1 and items[-2].is_value and _is_infix_mod(items[-1].items, 0):
        items = [*items[:-1], *items[-1].items]
    places = [
        at for at in range(1, len(items)) if items[at - 1].is_value and _is_infix_mod(items, at)
    ]
    if len(places) != 1:
        return None
    return items[places[0]], items[: places[0]], items[places[0] + 1 :]


def _is_infix_mod(items: Sequence[Item], at: int) -> bool:
    if at + 1 >= len(items) or not items[at].is_named or items[at].text != "mod":
        return False
    return not any(one.is_sign(",") for one in items[at + 1].items)
