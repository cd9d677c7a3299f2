"""The `[[interventions]]` section."""

from populace.scenario.section import Section


class Intervention(Section):
    pass
