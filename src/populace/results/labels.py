"""Names from a scenario, as a reader expects them."""

import re

_ABBREVIATIONS = re.compile(
    r"\b(aids|bcg|bmi|chd|ckd|copd|covid|cvd|daly|dtp|hiv|hpv|icu|ipv|mmr|opv|pcr|pcv|qaly|rsv"
    r"|sars|tb)(?=s?\b)"
)


def in_prose(name: str) -> str:
    """`mmr_dose_1` as "MMR dose 1"."""
    return _ABBREVIATIONS.sub(lambda found: found[0].upper(), name.replace("_", " "))
