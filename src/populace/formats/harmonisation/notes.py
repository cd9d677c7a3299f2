"""What an import left out or changed, gathered into one sentence for each kind of thing."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from populace.formats.source import UNDATED


class Key(NamedTuple):
    """One series over the ages. None stands for the whole territory, and for both sexes."""

    quantity: str
    measure: str
    year: int
    region: str | None = None
    sex: str | None = None

    def describe(self) -> str:
        parts = (
            self.quantity,
            spans([self.year]),
            self.region and f"region {self.region}",
            self.sex,
        )
        return ", ".join(str(part) for part in parts if part)


class Notes:
    def __init__(self) -> None:
        self._cases: dict[tuple[str, str], list[tuple[Key, float]]] = defaultdict(list)

    def add(self, key: Key, text: str, size: float = 0) -> None:
        """`{}` in the text stands for the largest size among the cases."""
        self._cases[key.quantity, text].append((key, size))

    def sentences(self) -> list[str]:
        sentences = []
        for (quantity, text), cases in self._cases.items():
            where = spans(key.year for key, _ in cases)
            if regions := sorted({key.region for key, _ in cases if key.region}):
                where += f" ({some(regions, 4)})"
            largest = max(size for _, size in cases)
            sentences.append(f"{quantity}, {where}: {text.format(f'{largest:,.0f}')}.")
        return sentences


def spans(years: Iterable[int]) -> str:
    """As "1991-1995, 2002"."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and runs[-1][1] == year - 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    shown = (str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return ", ".join("no year" if one == str(UNDATED) else one for one in shown)


def some(items: Iterable[str], most: int = 12) -> str:
    listed = [item[:60] for item in items]
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
