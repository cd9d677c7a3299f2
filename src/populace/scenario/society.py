"""The `[society]` section."""

from populace.scenario.section import Section


class SocietySection(Section):
    pass
