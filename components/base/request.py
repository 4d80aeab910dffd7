"""What the page posted, which anyone could have written."""

import math
from typing import Any, get_args, get_origin, get_type_hints

from models.base.errors import InputError

MALFORMED = "The request is not one that the page sends."


def _checked(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InputError(MALFORMED)
    return value


def shaped(value: Any, kind: Any) -> Any:
    """Returns JSON as the nested tuples, named or not, that it was made from."""
    if get_origin(kind) is tuple:
        return tuple(shaped(item, get_args(kind)[0]) for item in _checked(value, list))
    if issubclass(kind, tuple):
        kinds = get_type_hints(kind).values()
        if len(_checked(value, list)) != len(kinds):
            raise InputError(MALFORMED)
        return kind(*map(shaped, value, kinds))
    if kind in (str, bool):
        return _checked(value, kind)
    try:
        if math.isfinite(value) and (kind is float or _checked(value, int) >= 0):
            return kind(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(MALFORMED)


class Request:
    def __init__(self, content: Any) -> None:
        self._content: dict[str, Any] = _checked(content, dict)

    def get(self, key: str) -> Any:
        return self._content.get(key)

    def text(self, key: str) -> str:
        return _checked(self.get(key), str)

    def texts(self, key: str) -> list[str]:
        return [_checked(item, str) for item in _checked(self.get(key), list)]

    def pairs(self, key: str, most: int) -> list[tuple[str, str]]:
        items = _checked(self.get(key), list)
        if len(items) > most or any(len(_checked(item, list)) != 2 for item in items):
            raise InputError(MALFORMED)
        return [(_checked(first, str), _checked(second, str)) for first, second in items]
