"""The entries of `[[modules]]`. Checking them runs no code."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from populace.errors import InputError
from populace.model.keys.section import Section
from populace.model.keys.values import Name, ScenarioPath, as_rows


def _plain(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: as_rows(value) for name, value in parameters.items()}


class ModuleSection(Section):
    name: Name
    """For `--set`, and part of its every draw."""
    file: ScenarioPath | None = None
    """A Python file, which is run."""
    installed: Annotated[str, Field(pattern=r"^\w+(\.\w+)*$")] | None = None
    """In place of `file`, a name to import: "ministry.pensions"."""
    class_: str | None = Field(None, alias="class")
    """The subclass of `populace.Module`, if there are several."""
    parameters: Annotated[dict[str, Any], AfterValidator(_plain)] = Field(default_factory=dict)
    """The class's keyword arguments, which are checked against their annotations."""
    files: dict[str, ScenarioPath] = Field(default_factory=dict)
    """Further ones that are files."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.file is None) == (self.installed is None):
            raise InputError(
                "a module is a file or is installed", "Give one of file and installed."
            )
        if self.file and self.file.suffix.lower() != ".py":
            raise InputError(f"{self.file.name} is not a Python file", "Name one that ends in .py.")
        for name in self.parameters.keys() & self.files.keys():
            raise InputError(f"{name} is among both parameters and files", "Keep one of them.")
        return self

    @property
    def code(self) -> str:
        return self.installed or str(self.file)
