"""Where a run's numbers came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Provenance:
    files: dict[str, Path] = field(default_factory=dict)
    """Every file that was read, by the name under which the results record its checksum."""
    credits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the user should be told: what is derived, assumed, repaired or illustrative."""
    drawn: dict[str, float] = field(default_factory=dict)
    """In a draw: each uncertain table or trajectory, as one standard normal score."""

    def add(
        self, *, files: Iterable[Path] = (), credits: Iterable[str] = (), notes: Iterable[str] = ()
    ) -> None:
        self.files |= {str(file): file for file in files}
        self.credits = list(dict.fromkeys([*self.credits, *credits]))
        self.notes = list(dict.fromkeys([*self.notes, *notes]))
