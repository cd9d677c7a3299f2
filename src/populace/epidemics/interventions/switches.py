"""Whether a policy is in force: by its dates, and by its trigger on the counts so far."""

from collections.abc import Mapping

import numpy as np

from populace.engine.arrays import Array
from populace.epidemics.inputs import Policy, Vaccination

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

    def is_settled(self, days: range) -> bool:
        """Whether it would stay as it is, and give no dose, on these days if they had no case."""
        policy, trigger = self.policy, self.policy.trigger
        if not self.is_on:
            is_due = max(policy.days.start, days.start) < min(policy.days.stop, days.stop)
            return not is_due or (trigger is not None and not self._recent.any())
        if isinstance(policy, Vaccination) and policy.doses is not None:
            return False
        can_be_lifted = trigger is not None and (trigger.below, trigger.for_days) != (None, None)
        return policy.days.stop >= days.stop and not can_be_lifted

    def save(self) -> dict[str, Array]:
        name = self.policy.name
        return {f"{name}.since": np.array([self.since]), f"{name}.recent": self._recent}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        name = self.policy.name
        if f"{name}.since" in arrays:
            self.since = arrays[f"{name}.since"].item()
            if len(arrays[f"{name}.recent"]) == len(self._recent):
                self._recent[:] = arrays[f"{name}.recent"]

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
