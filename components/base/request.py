"""What the page posted, which anyone could have written."""

from typing import Any

from models.base.errors import InputError

MALFORMED = "The request is not one that the page sends."


def _checked(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InputError(MALFORMED)
    return value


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
