"""Put numbers in place of the names by which a config gives buses."""

import copy
from collections.abc import Callable
from typing import Any, TypeVar

from feederplan.config.base import BusName, Section
from feederplan.config.narrow import Answer
from feederplan.errors import InputError, listing

Keys = TypeVar("Keys")
NumberOf = Callable[[str, str], int]
"""From a name, and the key that has it."""


def with_numbers(keys: Keys, number_of: NumberOf, where: str = "") -> Keys:
    """`keys` is a config, or any part of one, at the key `where`. What holds no name is handed back as it is."""
    return _numbered(keys, number_of, where)


def _numbered(value: Any, number_of: NumberOf, where: str) -> Any:
    if isinstance(value, BusName):
        return number_of(value, where)
    if isinstance(value, Section | Answer):
        parts = vars(value)
        numbered = _numbered(parts, number_of, where)
        if numbered is not parts:
            value = copy.copy(value)
            vars(value).update(numbered)
        return value
    if isinstance(value, dict):
        before = [part for pair in value.items() for part in pair]
        after = []
        for key, item in value.items():
            after += [_numbered(key, number_of, where), _numbered(item, number_of, f"{where}.{key}".lstrip("."))]
        if len(set(after[::2])) < len(value):
            raise InputError(f"{where}: two of {listing(value)} are the same bus. Keep one.")
        return value if _are_same(before, after) else dict(zip(after[::2], after[1::2], strict=True))
    if type(value) in (tuple, list):
        after = [_numbered(item, number_of, where) for item in value]
        return value if _are_same(value, after) else type(value)(after)
    return value


def _are_same(before: Any, after: list[Any]) -> bool:
    return all(one is other for one, other in zip(before, after, strict=True))
