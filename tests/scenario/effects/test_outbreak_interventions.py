"""The `[[interventions]]` against a disease. Each kind has own cases for the shared keys."""

from tests.scenario.effects.cases import (
    becomes,
    beside_none,
    distribution_cases,
    each,
    events,
    less,
    more,
    total,
    under,
    values,
)
from tests.scenario.effects.test_diseases import MIXING, caught, day

SIGNAL = {
    "name": "signal",
    "states": [
        {"name": "exposed", "days": 2},
        {"name": "ill", "days": 30, "infectiousness": 1, "symptoms": True},
    ],
    "transmission": 0,
    "seeds": [{"count": 100, "start": day(0)}],
}
"""It does not spread: 100 infections on the day 0, and their onsets on the day 2."""
TRIGGER = {"on": "infections", "disease": "signal", "days": 3, "above": 50}

BASE = MIXING.changed({"diseases": [*MIXING.keys["diseases"], SIGNAL]})
AT_WORK = BASE.changed({"society": {}, "contacts.matrices": {"work": 20, "school": 20}})
TRAVELLING = BASE.changed(
    {
        "society": {"places": "places.csv", "travel": {"count": 4, "share": 0.2}},
        "contacts.matrices": {"travel": 40},
    }
)
KINDS = {
    "vaccination": (BASE, {"disease": "pox", "coverage": 1}),
    "closure": (AT_WORK, {"settings": ["work", "school"]}),
    "fewer_contacts": (BASE, {"reduction": 1}),
    "less_travel": (TRAVELLING, {"reduction": 1}),
    "stay_home": (BASE, {"disease": "pox", "share": 1}),
    "quarantine": (AT_WORK, {"disease": "pox", "days": 20}),
}

infections = caught(disease="pox")
weaker = more(infections, 2)


def in_force(*numbers):
    return becomes(values("epidemic_interventions", "date"), set(map(day, numbers)))


def with_policy(kind):
    base, keys = KINDS[kind]
    return base.changed({"interventions": [{"name": "policy", "kind": kind, **keys}]})


def cases(kind, *rows):
    triggered = {"trigger": TRIGGER}
    return under(
        with_policy(kind),
        "interventions.policy",
        ("kind", kind, beside_none(less(infections, 2))),
        ("name", "plan", becomes(values("epidemic_interventions", "intervention"), {"plan"})),
        ("start", day(8), weaker),
        ("end", day(2), in_force(0, 1)),
        ("ages", "79+", weaker),
        ("regions", "11", more(caught(disease="pox", region="22"), 2)),
        ("trigger.on", "onsets", in_force(*range(3, 9)), triggered),
        ("trigger.disease", "pox", in_force(*range(1, 9)), triggered | {"trigger.above": 200}),
        ("trigger.days", 5, in_force(*range(1, 6)), triggered | {"trigger.below": 50}),
        ("trigger.above", 200, in_force(), triggered),
        ("trigger.below", 50, in_force(1, 2, 3), triggered),
        ("trigger.for_days", 4, in_force(1, 2, 3, 4), triggered),
        *rows,
    )


def protection(results):
    """The longer it lasts, the fewer are infected."""
    return 1 / (1 + infections(results))


PROGRAMME = {
    "name": "jab",
    "regimen": [{"age_months": 12}],
    "diseases": [{"name": "pox", "efficacy": 1}],
}
CASES = [
    *cases(
        "vaccination",
        ("disease", "signal", weaker),
        ("programme", "jab", more(events("jab_dose_1"), 100), {".vaccinations": [PROGRAMME]}),
        ("coverage", 0.1, weaker),
        ("doses", 10, becomes(total("epidemic_interventions", "doses"), 90)),
        ("efficacy", 0.1, weaker),
        (
            "protection",
            "leaky",
            more(infections, 1.5),
            {"efficacy": 0.5, ".diseases.pox.transmission": 0.5},
        ),
        ("delay_days", 8, weaker),
    ),
    *distribution_cases(
        # Seeds are unprotected, so they have to come after some protection has waned.
        with_policy("vaccination").changed({"diseases.pox.seeds.first.end": day(4)}),
        "interventions.policy.waning",
        protection,
    ),
    *cases("closure", ("settings", "school", more(caught(disease="pox", setting="work"), 2))),
    *cases(
        "fewer_contacts",
        ("reduction", 0.1, weaker),
        (
            "settings",
            "school",
            weaker,
            {".society": {}, ".contacts.matrices": {"work": 20, "school": 20}},
        ),
    ),
    *cases("less_travel", ("reduction", 0.1, weaker)),
    *cases("stay_home", ("disease", "signal", weaker), ("share", 0.1, weaker)),
    *cases(
        "quarantine", ("disease", "signal", weaker), ("share", 0.1, weaker), ("days", 1, weaker)
    ),
]


@each(CASES)
def test_effect(case, folder):
    case.check(folder)
