"""Reads the fields of a TOML table, and names the one that is missing or wrong."""

import math
import tomllib
from collections.abc import Collection
from typing import Any

from models.base.errors import InputError, quoted, suggestion

_REQUIRED: Any = object()
_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "a table", float: "a number"}


class Fields:
    def __init__(self, table: Any, where: str, known: Collection[str] | None = None) -> None:
        if not isinstance(table, dict):
            raise InputError(f"{where} must be a table.")
        self.table: dict[str, Any] = table
        self.where = where
        for key in table:
            if known is not None and key not in known:
                raise InputError(f"{where} cannot have {quoted(key)}{suggestion(key, known)}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        if key in self.table:
            if kind is str and default is _REQUIRED and not str(self.table[key]).strip():
                raise InputError(f"In {self.where}, {quoted(key)} is empty.")
            return self._checked(key, self.table[key], kind)
        if default is _REQUIRED:
            raise InputError(f"{self.where} needs `{key}`.")
        return default

    def items(self, key: str, kind: type, default: Any = _REQUIRED) -> list[Any]:
        return [self._checked(key, item, kind) for item in self.get(key, list, default)]

    def range(self, key: str) -> tuple[float, float]:
        ends = self.items(key, float)
        if len(ends) != 2 or not 1e-10 * abs(ends[0]) < ends[1] - ends[0] < 1e300:
            raise InputError(f"In {self.where}, {quoted(key)} must be [smaller, larger].")
        return ends[0], ends[1]

    def inner(self, key: str, known: Collection[str] | None = None) -> "Fields":
        return Fields(self.get(key, dict, {}), f"`{key}`", known)

    def tables(self, key: str, known: Collection[str]) -> list["Fields"]:
        tables = self.get(key, list, [])
        return [Fields(table, f"`{key}` number {n}", known) for n, table in enumerate(tables, 1)]

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if kind is float and type(value) is int and abs(value) < 1e300:
            value = float(value)
        if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"In {self.where}, {quoted(key)} must hold {_KINDS[kind]}.")
        return value


def toml_fields(text: str, known: Collection[str]) -> Fields:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as fault:
        raise InputError(f"This is not valid TOML: {fault}") from None
    return Fields(table, "the file", known)
