"""The `[[conditions]]` section."""

from populace.scenario.section import Section


class ConditionSection(Section):
    pass
