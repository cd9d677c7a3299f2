"""The `[health]` section."""

from populace.scenario.section import Section


class HealthSection(Section):
    pass
