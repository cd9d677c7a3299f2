"""From an entry of `[[modules]]` to the user's module. Only here is their code loaded."""

import hashlib
import importlib
import inspect
import sys
import threading
import types
import typing
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from populace.engine.model import Module
from populace.engine.table import Table
from populace.errors import InputError, ModuleError, blaming, suggest
from populace.model.keys.modules import ModuleSection
from populace.results.provenance import Provenance

_LOADING = threading.Lock()
_CHECKING = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)


def load(section: ModuleSection, provenance: Provenance) -> Module:
    place = f"modules.{section.name}"
    with blaming(place):
        source = _of_file(section.file) if section.file else _installed(section.installed or "")
        kind = _class_in(source, section.class_)
    for file in section.files.values():
        if not file.is_file():
            raise InputError("there is no such file", f"Correct {place}.files.", file=file)
    module = kind(**_arguments(kind, section.parameters | section.files, f"{place}.parameters"))
    object.__setattr__(module, "_name", section.name)  # It may be a frozen dataclass.
    if module.name != section.name:
        raise InputError(
            f"its class has the name {module.name!r}", "Give the entry that name.", place=place
        )
    said = f"This scenario runs Python code: {section.code}."
    provenance.add(files=filter(None, [section.file, *section.files.values()]), notes=[said])
    if section.installed and (origin := getattr(source, "__file__", None)):
        provenance.files[f"installed {section.installed}"] = Path(origin)
    return module


def _of_file(path: Path) -> types.ModuleType:
    try:
        text = path.read_bytes()
    except OSError as error:
        cause = (
            "there is no such file"
            if not path.exists()
            else f"this cannot be read ({error.strerror})"
        )
        raise InputError(cause, "Name a .py file.", file=path) from None
    # By content, so that an edited file is never taken for the one that a notebook ran before.
    digest = hashlib.sha256(text + str(path).encode(errors="replace")).hexdigest()
    name = f"populace_module_{digest[:16]}"
    with _LOADING:
        if name not in sys.modules:
            try:
                code = compile(text, str(path), "exec")
            except (SyntaxError, ValueError) as error:
                line = getattr(error, "lineno", None)
                cause = f"this is not Python ({getattr(error, 'msg', error)})"
                raise InputError(
                    cause, "Correct it.", file=path, place=line and f"line {line}"
                ) from None
            source = sys.modules[name] = types.ModuleType(name)
            source.__file__ = str(path)
            try:
                exec(code, vars(source))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def _installed(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        remedy = "Install it beside Populace, on every worker too, or name its file."
        raise InputError(f"{name} is not installed", remedy) from None


def _class_in(source: types.ModuleType, name: str | None) -> type[Module]:
    found = {
        key: value
        for key, value in vars(source).items()
        if inspect.isclass(value)
        and issubclass(value, Module)
        and not value.__module__.startswith("populace.")
    }
    if name is None and len(found) == 1:
        return next(iter(found.values()))
    if name in found:
        return found[name]
    if not found:
        raise InputError("there is no subclass of populace.Module in it", "Define one.")
    listed = f"Set class to one of: {', '.join(found)}."
    if name is None:
        raise InputError("it has several modules", listed)
    raise InputError(f"it has no module {name!r}", suggest(name, found, otherwise=listed))


def _arguments(kind: type[Module], given: dict[str, Any], place: str) -> dict[str, Any]:
    accepted = inspect.signature(kind, eval_str=True).parameters
    named = {
        name: it
        for name, it in accepted.items()
        if it.kind not in (it.VAR_KEYWORD, it.VAR_POSITIONAL)
    }
    takes_any = any(it.kind is it.VAR_KEYWORD for it in accepted.values())
    for name in () if takes_any else sorted(given.keys() - named.keys()):
        listed = f"Its parameters are: {', '.join(named) or 'none'}."
        remedy = suggest(name, named, otherwise=listed)
        raise InputError("there is no such parameter", remedy, place=f"{place}.{name}")
    arguments = dict(given)
    for name, parameter in named.items():
        if name in given:
            with blaming(f"{place}.{name}"):
                arguments[name] = _checked(given[name], parameter.annotation)
        elif parameter.default is parameter.empty:
            raise InputError("this parameter is missing", "Add it.", place=f"{place}.{name}")
    return arguments


def _checked(value: Any, annotation: Any) -> Any:
    if annotation is inspect.Parameter.empty:
        return value
    options = (
        typing.get_args(annotation) if isinstance(annotation, types.UnionType) else [annotation]
    )
    if isinstance(value, str) and {Table, Path} & set(options) and str not in options:
        raise InputError(f"{value!r} would be a file", "List it under files, not parameters.")
    if isinstance(value, bool) and annotation in (int, float):
        raise InputError(f"{str(value).lower()} is not a number")
    try:
        if Table in options:
            return Table(value)
        return TypeAdapter(tuple[annotation], config=_CHECKING).validate_python((value,))[0]
    except ModuleError as error:
        raise InputError(str(error)) from None
    except ValidationError as error:
        wanted = error.errors()[0]["msg"].replace("Input ", "It ")
        raise InputError(f"{value!r:.70} does not fit", f"{wanted}.") from None
