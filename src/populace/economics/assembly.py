"""Adding `[economics]` to a run."""

from populace.demography.assembly import Assembly
from populace.demography.attributes.assembly import illustrative
from populace.economics import agents
from populace.economics.expected import Following
from populace.economics.items import USUAL_PAYER
from populace.economics.keys import EconomicKeys
from populace.economics.measures import measures
from populace.economics.pricing import Pricing
from populace.errors import InputError, suggest
from populace.model.measures.output import Output, Tables


def extend(assembly: Assembly[EconomicKeys]) -> None:
    keys = assembly.scenario.economics
    assert keys
    _check_payers(assembly)
    if keys.illustrative:
        assembly.provenance.add(notes=[illustrative("costs and utilities")])
    counter = Following(assembly) if assembly.aggregate_model else agents.Counting(assembly)
    if isinstance(counter, Following):
        assembly.followers.append(counter)
        assembly.cuts.append(counter.layout.place_of_region)
    else:
        assembly.modules.append(counter)

    def finish(tables: Tables) -> Tables:
        for name in tables.keys() & {"economics", "budget"}:
            cause = f"a module already has a table {name!r}"
            raise InputError(cause, "Give that another name.", place="economics")
        if isinstance(counter, Following):
            exposure = counter.exposure()
        else:
            exposure = counter.exposure(tables[agents.TABLE])
        return Pricing(assembly, counter.layout).tables(exposure)

    output = Output(measures=measures(keys.currency), finish=finish, consumes=[agents.TABLE])
    assembly.outputs.append(output)


def _check_payers(assembly: Assembly[EconomicKeys]) -> None:
    scenario = assembly.scenario
    assert scenario.economics
    named = [it.payer for it in scenario.economics.values]
    named += [it.costs.payer for it in scenario.conditions]
    named += [it.costs.payer for it in scenario.interventions if it.costs]
    payers = {payer or USUAL_PAYER for payer in named}
    for payer in (it for it in scenario.economics.perspective if it not in payers):
        # It may pay only in a policy, so this is no error.
        note = f"economics.perspective: {payer!r} pays nothing here. {suggest(payer, payers)}"
        assembly.provenance.add(notes=[note.strip()])
