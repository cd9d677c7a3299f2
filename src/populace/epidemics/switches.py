"""Whether a policy is in force: by its dates, and by its trigger on the counts so far."""

from collections.abc import Mapping

import numpy as np

from populace.engine.arrays import Array
from populace.epidemics.inputs import Policy

_NEVER = -1


class Switch:
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.since = _NEVER
        """The day on which its present spell in force began."""
        self._recent = np.zeros(policy.trigger.days if policy.trigger else 0)

    @property
    def is_on(self) -> bool:
        return self.since != _NEVER

    def note(self, day: int, residents: float) -> None:
        """The trigger's count for a day that has closed."""
        self._recent[day % len(self._recent)] = residents

    def update(self, day: int) -> None:
        if not self._should_be_on(day):
            self.since = _NEVER
        elif not self.is_on:
            self.since = day

    def save(self) -> dict[str, Array]:
        return {f"{self.policy.name}.switch": np.append(self._recent, self.since)}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        kept = arrays.get(f"{self.policy.name}.switch", np.array([_NEVER]))
        self.since = int(kept[-1])
        if len(kept) == len(self._recent) + 1:
            self._recent[:] = kept[:-1]

    def _should_be_on(self, day: int) -> bool:
        trigger = self.policy.trigger
        if trigger is None or day not in self.policy.days:
            return day in self.policy.days
        count = float(self._recent.mean() if trigger.on == "in_hospital" else self._recent.sum())
        if not self.is_on:
            return count > trigger.above
        if day < self.since + (trigger.for_days or 0):
            return True
        return trigger.for_days is None if trigger.below is None else count >= trigger.below
