"""A store of results that forgets the least recently used."""

import sys
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

Value = TypeVar("Value")

MAX_ENTRIES = 512
MAX_BYTES = 256 * 2**20


class BoundedCache:
    """The newest entry always stays, however large, so that a page can be redrawn."""

    def __init__(self, max_entries: int = MAX_ENTRIES, max_bytes: int = MAX_BYTES) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._max_entries, self._max_bytes = max_entries, max_bytes

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        # A run that Streamlit has abandoned may still be at work here, hence pop and copy.
        entry = self._entries.pop(key, None)
        if entry is not None:
            self._entries[key] = entry
            return entry[0]
        value = compute()
        self._entries[key] = (value, _size(value))
        held = sum(size for _, size in list(self._entries.values()))
        while len(self._entries) > 1 and (
            len(self._entries) > self._max_entries or held > self._max_bytes
        ):
            held -= self._entries.popitem(last=False)[1][1]
        return value


def _size(value: object) -> int:
    """Roughly, in bytes. An array that two results share counts twice."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, pd.DataFrame):
        return int(value.memory_usage().sum())
    if is_dataclass(value):
        return sum(_size(getattr(value, item.name)) for item in fields(value))
    if isinstance(value, dict):
        return _size(list(value.values()))
    if isinstance(value, list | tuple):
        return sum(map(_size, value))
    return sys.getsizeof(value)
