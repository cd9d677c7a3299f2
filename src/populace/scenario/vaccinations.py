"""The `[[vaccinations]]` section."""

from populace.scenario.section import Section


class VaccinationSection(Section):
    pass
