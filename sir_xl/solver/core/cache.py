"""Keeps recent work, since a sheet gives the same model or the same fit to many cells.

A key is the whole input, written out exactly: True, 1, 1.0 and a date all differ, as do 0.0 and
-0.0, a row and a column, and two orders of rows. It is pickle's text, and is never read back.
"""

import datetime as dt
import gc
import io
import pickle
import sys
from _thread import allocate_lock  # built into every Python, even a browser's
from collections import OrderedDict
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

_T = TypeVar("_T")

_CAPACITY = 32_000_000
_LONGEST_KEY = 2_000_000
# A model grows after it is kept, as solvers leave their generated functions on it. So an entry
# counts as this many times its size, and this many bytes more.
_GROWTH, _ALLOWANCE = 2, 40_000
_PACKAGE = __name__.partition(".")[0] + "."
_SHARED = (type, ModuleType, FunctionType, BuiltinFunctionType)


class Cache:
    """Keeps results up to `capacity` bytes, dropping the least recently used. At 0 it is off."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.size = capacity, 0
        self._entries: OrderedDict[bytes, tuple[object, int]] = OrderedDict()
        self._lock = allocate_lock()

    def get(self, job: str, inputs: object, make: Callable[[], _T]) -> _T:
        """What make() gives, which must depend on `inputs` alone. An exception is not kept.

        The result is shared, so copy any part of it that might be altered.
        """
        key = key_of((job, inputs)) if self.capacity else None
        if key is None:
            return make()
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return cast(_T, self._entries[key][0])
        made = make()  # outside the lock, since it may be slow and may use the cache itself
        self._keep(key, made, len(key) + _GROWTH * _size_of(made) + _ALLOWANCE)
        return made

    def clear(self) -> None:
        """Forgets everything."""
        with self._lock:
            self._entries.clear()
            self.size = 0

    def _keep(self, key: bytes, made: object, size: int) -> None:
        with self._lock:
            if size > self.capacity or key in self._entries:
                return
            self._entries[key] = made, size
            self.size += size
            while self.size > self.capacity:
                _, (_, freed) = self._entries.popitem(last=False)
                self.size -= freed


CACHE = Cache(_CAPACITY)


def key_of(inputs: object) -> bytes | None:
    """The bytes that identify the inputs, or None if they are too long or of an unknown kind."""
    text = _KeyText()
    writer = _KeyWriter(text, protocol=4)
    writer.fast = True  # so that equal parts read alike, whether or not they are one object
    try:
        writer.dump(inputs)
    except (ValueError, RecursionError):
        return None
    return text.getvalue()


class _KeyText(io.BytesIO):
    """A buffer that refuses to grow past the longest key."""

    def write(self, part: Any) -> int:
        if self.tell() + len(part) > _LONGEST_KEY:
            raise ValueError("too long for a key")
        return super().write(part)


class _KeyWriter(pickle.Pickler):
    """Pickles each object as its type and contents, so that only what it shows counts."""

    def reducer_override(self, item: Any) -> Any:
        """Pickle asks about all but plain numbers, text, None, lists, tuples, sets and dicts."""
        if item is tuple:
            return NotImplemented
        return tuple, (type(item).__module__, type(item).__qualname__, _contents(item))


def _contents(item: Any) -> object:
    """All that tells the item from others of its type. Raises ValueError if that is not known."""
    kind = type(item)
    if kind.__module__.startswith(_PACKAGE):
        if isinstance(item, float):
            return float(item)
        return tuple(item) if isinstance(item, tuple) else vars(item)
    if kind is np.ndarray or (kind.__module__ == "numpy" and isinstance(item, np.generic)):
        if item.dtype.kind in "biufUO" and item.nbytes <= _LONGEST_KEY:
            return item.dtype.str, item.shape, item.tolist()
    elif kind in (dt.date, dt.datetime):
        return item.isoformat()
    elif kind is range:
        return item.start, item.stop, item.step
    elif kind.__name__ == "JsNull":  # a blank cell in newer Pyodide
        return None
    raise ValueError("not known to be all that it shows")


def _size_of(made: object) -> int:
    """The bytes of all that it holds, other than code."""
    seen: dict[int, object] = {}
    layer = [made]
    while layer:
        new = {id(x): x for x in layer if id(x) not in seen and not isinstance(x, _SHARED)}
        seen |= new
        layer = gc.get_referents(*new.values())
        layer += [x.base for x in new.values() if type(x) is np.ndarray]
    return sum(map(sys.getsizeof, seen.values()))
