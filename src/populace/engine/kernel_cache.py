"""Numba's cache of compiled code, with two changes.

Numba looks only at a kernel's own file, so after an upgrade it would run old copies of helpers and
constants from other files. And before it loads a kernel it imports its whole compiler, with SciPy,
which takes longer than most runs' kernels do.
"""

import functools
import hashlib
import logging
import types
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


def cached(compiled: Any) -> Any:
    try:
        compiled._cache = _Cache(compiled.py_func)
    except RuntimeError:  # Not a shared temporary folder instead: what is loaded from it is run.
        _warn_once()
    return compiled


@functools.cache
def _warn_once() -> None:
    logging.getLogger("populace").warning(
        "No folder can hold the compiled code, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to one that you can write to."
    )


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: types.FunctionType) -> None:
        super().__init__(function)
        self._function = function

    def _index_key(self, *arguments: Any) -> Any:
        text = "\n".join(_ingredients(self._function, [], set()))
        return super()._index_key(*arguments), hashlib.sha256(text.encode()).hexdigest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        context.refresh = lambda: None  # The caller holds Numba's lock.
        try:
            return super().load_overload(signature, context)
        finally:
            del context.refresh


def _ingredients(value: Any, names: list[str], seen: set[object]) -> Iterator[str]:
    """The code and constants that are compiled in where a kernel names this value."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    if isinstance(value, types.FunctionType):
        if value not in seen and not value.__module__.startswith(("numpy", "numba")):
            seen.add(value)
            used: list[str] = []
            yield from _code(value.__code__, used)
            yield from _named(value.__globals__, used, seen)
    elif isinstance(value, types.ModuleType):
        if value.__name__.startswith("populace") and (value, *names) not in seen:
            seen.add((value, *names))
            yield from _named(vars(value), names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, int | float | str | tuple | np.generic | np.dtype):
        yield repr(value)
    elif isinstance(value, type):
        yield repr(getattr(value, "_fields", None))


def _named(scope: dict[str, Any], names: list[str], seen: set[object]) -> Iterator[str]:
    for name in names:
        if name in scope:
            yield from _ingredients(scope[name], names, seen)


def _code(code: types.CodeType, names: list[str]) -> Iterator[str]:
    names.extend(code.co_names)
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code(constant, names)
        else:
            yield repr(constant)
