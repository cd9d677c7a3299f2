"""A digest of everything that a kernel's machine code is made from.

That is its bytecode, options and argument types, and those of every helper and constant that it
names, in whatever file. Paths and line numbers are left out, so two installations share the rest.
"""

import enum
import hashlib
import sys
import types
import weakref
from collections.abc import Iterable
from typing import Any

import numba
import numpy as np

# Their versions stand for their code.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_PLAIN = (type(None), type(...), int, float, complex, str, bytes, slice, range, np.dtype)

_first_seen: weakref.WeakKeyDictionary[types.FunctionType, str] = weakref.WeakKeyDictionary()


class UnknownContentError(Exception):
    """No digest can be trusted to stand for this value."""


def fingerprint(value: object) -> str:
    """Of a kernel, of Numba's types, or of plain values."""
    digest = hashlib.sha256()
    functions: list[types.FunctionType] = []
    digest.update(_Reader(functions).text(value).encode())
    for function in functions:  # It grows, by those that each one names.
        reader = _Reader(named := list[types.FunctionType]())
        text = reader.body(function)
        # A kernel that is compiled already keeps the old constant or helper, and hands it on.
        state = f"{text} {[id(other) for other in named]}"
        if _first_seen.setdefault(function, state) != state:
            raise UnknownContentError(f"what {function.__name__} names has changed")
        functions.extend(other for other in named if other not in functions)
        digest.update(f"{text} {[functions.index(other) for other in named]}".encode())
    return digest.hexdigest()


class _Reader:
    """Describes values as text. A function is only numbered, and added to a list."""

    def __init__(self, functions: list[types.FunctionType]) -> None:
        self._functions = functions
        self._names: dict[str, None] = {}
        self._modules: set[types.ModuleType] = set()

    def body(self, function: types.FunctionType) -> str:
        code = self.text(function.__code__)
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        bound = self.text((function.__defaults__, function.__kwdefaults__, cells))
        return f"{function.__module__} {code} {bound} {self._named(function.__globals__)}"

    def text(self, value: Any) -> str:
        match value:
            case enum.Enum():
                return f"{self.text(type(value))}.{value.name}"
            case np.ndarray() | np.generic():
                content = hashlib.sha256(value.tobytes()).hexdigest()
                return f"{value.dtype} {value.shape} {value.strides} {content}"
            case _ if isinstance(value, _PLAIN):
                return repr(value)
            case tuple() | list():
                return f"{self.text(type(value))}({self._each(value)})"
            case set() | frozenset():
                return f"{{{sorted(map(self.text, value))}}}"
            case dict():
                return f"{{{self._each(value.items())}}}"
            case types.CodeType():
                return self._code(value)
            case types.ModuleType():
                return self._module(value)
            case numba.types.Omitted():  # Its key holds an address.
                return f"omitted {self.text(value.value)}"
            case numba.types.Type():
                return f"{type(value).__name__}({self.text(value.key)})"
            case type():
                return self._class(value)
        return self._callable(value)

    def _each(self, values: Iterable[Any]) -> str:
        return ", ".join(map(self.text, values))

    def _named(self, scope: dict[str, Any]) -> str:
        return self._each((name, scope[name]) for name in list(self._names) if name in scope)

    def _code(self, code: types.CodeType) -> str:
        self._names.update(dict.fromkeys(code.co_names))
        names = code.co_qualname, code.co_names, code.co_varnames, code.co_freevars
        counts = code.co_argcount, code.co_kwonlyargcount, code.co_flags
        steps = code.co_code.hex(), code.co_exceptiontable.hex()
        return f"{names} {counts} {steps} {self._each(code.co_consts)}"

    def _module(self, module: types.ModuleType) -> str:
        if _is_library(module.__name__) or module in self._modules:
            return module.__name__
        self._modules.add(module)
        return f"{module.__name__}({self._named(vars(module))})"

    def _class(self, kind: type) -> str:
        name = f"{kind.__module__}.{kind.__qualname__}"
        if issubclass(kind, enum.Enum):
            return f"{name}({self._each((member.name, member.value) for member in kind)})"
        if hasattr(kind, "class_type"):
            raise UnknownContentError(f"{name} has compiled methods")
        fields = getattr(kind, "_fields", None), getattr(kind, "_field_defaults", None)
        return f"{name}({self._each(fields)})"

    def _callable(self, value: Any) -> str:
        name = getattr(value, "__name__", None)
        home = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
        if callable(value) and name and home and _is_library(home):
            return f"{home}.{name}"
        if isinstance(value, types.FunctionType):
            if value not in self._functions:
                self._functions.append(value)
            return f"function {self._functions.index(value)}"
        if hasattr(value, "__wrapped__"):  # A kernel, an inlined helper or an intrinsic.
            options = getattr(value, "targetoptions", None), getattr(value, "locals", None)
            return f"{type(value).__name__}({self._each((value.__wrapped__, *options))})"
        raise UnknownContentError(f"a {type(value).__name__} cannot be described")


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
