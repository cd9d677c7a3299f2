"""The `[demography]` section."""

from typing import TYPE_CHECKING

from populace.demography.inputs import Demography
from populace.demography.life_events import life_events
from populace.results.provenance import Provenance
from populace.scenario.section import Section

if TYPE_CHECKING:
    from populace.scenario.assembly import Assembly
    from populace.scenario.schema import Scenario


class DemographySection(Section):
    country: str
    """A name or ISO code of the UN's data."""

    def build(self, scenario: "Scenario", provenance: Provenance) -> Demography:
        from populace.demography import un

        return un.demography(self.country, scenario.start, scenario.end, provenance)

    def extend(self, assembly: "Assembly") -> None:
        assembly.modules += life_events(assembly.demography)
