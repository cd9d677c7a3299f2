"""The figures that Populace brings along: four diseases, and the contacts of a daily routine."""

from typing import Any

DISEASES: dict[str, dict[str, Any]] = {
    "influenza": {
        "r0": 1.5,
        "states": [
            {
                "name": "exposed",
                "days": {"distribution": "triangular", "minimum": 0, "mode": 2, "maximum": 5},
            },
            {"name": "infectious", "days": 1, "infectiousness": 1},
            {
                "name": "symptomatic",
                "days": {"distribution": "uniform", "minimum": 5, "maximum": 10},
                "infectiousness": 1,
                "symptoms": True,
            },
        ],
    },
    "measles": {
        "r0": 15,
        "states": [
            {
                "name": "exposed",
                "days": {"distribution": "gamma", "mean": 10, "standard_deviation": 2},
            },
            {"name": "prodromal", "days": 4, "infectiousness": 1},
            {
                "name": "rash",
                "days": 4,
                "infectiousness": 1,
                "symptoms": True,
                "branches": {"hospital": {"0-4": 0.25, "5-19": 0.1, "20+": 0.25}},
                "next": "recovered",
            },
            {
                "name": "hospital",
                "days": {"distribution": "gamma", "mean": 5, "standard_deviation": 3},
                "symptoms": True,
                "hospital": True,
                "branches": {"dead": 0.005},
            },
        ],
    },
    # The incubation period, 5.8 days, and the times to admission and to death are published means.
    "covid19": {
        "r0": 2.8,
        "states": [
            {
                "name": "exposed",
                "days": {"distribution": "lognormal", "mean": 3.8, "standard_deviation": 3.1},
                "branches": {"asymptomatic": {"0-19": 0.5, "20-59": 0.3, "60+": 0.2}},
            },
            {"name": "presymptomatic", "days": 2, "infectiousness": 1},
            {
                "name": "symptomatic",
                "days": {"distribution": "gamma", "mean": 6.5, "standard_deviation": 4.3},
                "infectiousness": 0.4,
                "symptoms": True,
                "branches": {
                    "ward": {
                        "0-19": 0.003,
                        "20-39": 0.015,
                        "40-59": 0.05,
                        "60-79": 0.17,
                        "80+": 0.3,
                    }
                },
                "next": "recovered",
            },
            {
                "name": "ward",
                "days": {"distribution": "weibull", "mean": 8.9, "standard_deviation": 5.7},
                "symptoms": True,
                "hospital": True,
                "branches": {
                    "intensive_care": {"0-39": 0.07, "40-79": 0.18, "80+": 0.05},
                    "dead": {"0-39": 0.002, "40-59": 0.015, "60-79": 0.1, "80+": 0.33},
                },
                "next": "recovered",
            },
            {
                "name": "intensive_care",
                "days": {"distribution": "gamma", "mean": 12, "standard_deviation": 9},
                "symptoms": True,
                "hospital": True,
                "branches": {"dead": {"0-39": 0.12, "40-59": 0.22, "60-79": 0.42, "80+": 0.6}},
                "next": "recovered",
            },
            {
                "name": "asymptomatic",
                "days": {"distribution": "gamma", "mean": 7, "standard_deviation": 3},
                "infectiousness": 0.35,
            },
        ],
    },
    "pertussis": {
        "r0": 6,
        "states": [
            {
                "name": "exposed",
                "days": {"distribution": "gamma", "mean": 9, "standard_deviation": 3},
            },
            {"name": "catarrhal", "days": 10, "infectiousness": 1},
            {
                "name": "paroxysmal",
                "days": {"distribution": "gamma", "mean": 14, "standard_deviation": 5},
                "infectiousness": 0.4,
                "symptoms": True,
                "branches": {"hospital": {"0": 0.35, "1-64": 0.02, "65+": 0.08}},
                "next": "recovered",
            },
            {
                "name": "hospital",
                "days": {"distribution": "gamma", "mean": 6, "standard_deviation": 5},
                "symptoms": True,
                "hospital": True,
                "branches": {"dead": {"0": 0.01, "1+": 0.002}},
            },
        ],
    },
}
NOTES = {
    "covid19": (
        "The built-in covid19 takes its incubation period from McAloon et al. (2020), and its days "
        "to admission and on a ward from Linton et al. (2020). The rest is illustrative."
    ),
    "pertussis": "The built-in pertussis has round figures without a source. Illustrative.",
    "influenza": "The built-in influenza has the durations that Bär (2013) assumed. Illustrative.",
    "measles": "The built-in measles has round figures for its course and outcomes. Illustrative.",
}

# Haber and others (2007), as given by Bär (2013). Rows are the infectious.
INFLUENZA_PER_MINUTE = {
    "age_groups": (0, 5, 19, 65),
    "values": (
        (0.00059, 0.00062, 0.00033, 0.00080),
        (0.00058, 0.00061, 0.00033, 0.00080),
        (0.00057, 0.00053, 0.00032, 0.00080),
        (0.00057, 0.00054, 0.00029, 0.00102),
    ),
}
EVEN_PER_MINUTE = 0.001

POLYMOD_CREDIT = "Contacts in a routine: POLYMOD, Mossong et al. 2008, PLoS Medicine 5(3): e74."
CONTACTS = {
    "0-4": (10.21, 7.65),
    "5-9": (14.81, 10.09),
    "10-14": (18.22, 12.27),
    "15-19": (17.58, 12.03),
    "20-29": (13.57, 10.60),
    "30-39": (14.14, 10.15),
    "40-49": (13.83, 10.86),
    "50-59": (12.30, 10.23),
    "60-69": (9.21, 7.96),
    "70+": (6.89, 5.83),
}
# Computed from the diaries. As in Bär, lengths go by how often the two meet: daily at home, weekly
# at school, at work and on the bus, and monthly at leisure.
_WEEKLY = (0.132, 0.186, 0.260, 0.301, 0.120)
DURATIONS = {
    "household": (0.063, 0.097, 0.135, 0.227, 0.478),
    "school": _WEEKLY,
    "work": _WEEKLY,
    "bus": _WEEKLY,
    "leisure": (0.183, 0.219, 0.246, 0.279, 0.074),
}
TOUCH = {"household": 0.783, "school": 0.527, "work": 0.362, "bus": 0.564, "leisure": 0.610}

TRAVEL_CONTACTS = 3.0
"""A day, for each traveller. Illustrative."""
