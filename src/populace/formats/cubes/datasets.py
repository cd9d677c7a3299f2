"""What Eurostat's datasets hold. Their files say it only through the dataset's code."""

import re
from pathlib import Path

from populace.errors import InputError

_CONTENTS = {
    "population": r"demo_pjan(group|broad)?|demo_r_(d2jan|pjangroup|pjangrp3|pjanaggr3)"
    r"|migr_pop(1ctz|2ctz|3ctb|4ctb)|proj_\d\d(np|rp3)",
    "deaths": r"demo_magec|demo_r_(magec3?|deaths)",
    "births": r"demo_(fasec|fordagec)|demo_r_(fagec3?|births)",
    "birth-rates": r"demo_frate|demo_r_frate2|proj_\d\dnaasfr",
    "death-rates": r"demo_mlifetable|demo_r_mlife|proj_\d\dnaasmr",
    "immigration": r"migr_imm(8|1ctz|3ctb|5prv)",
    "emigration": r"migr_emi(2|1ctz|3nxt|4ctb)",
}
_BY_AGE_REACHED = {"demo_mager": "demo_magec", "demo_fager": "demo_fasec"}
# Downloads add to the code: estat_demo_pjan_filtered_en, demo_pjan__custom_123_linear.
_ALONE = r"(?<![a-z0-9])(?:{})(?![a-z0-9])"


def identify(stated: str, path: Path) -> tuple[str, str | None]:
    """The dataset's code and its content. The file's name counts only if it states no code."""
    text = (stated or path.name).lower()
    for code, instead in _BY_AGE_REACHED.items():
        if re.search(_ALONE.format(code), text):
            raise InputError(
                f"{code} counts by year of birth, not by age at the event",
                f"Download {instead} instead.",
                file=path,
            )
    for content, pattern in _CONTENTS.items():
        if match := re.search(_ALONE.format(pattern), text):
            return match[0], content
    return stated.lower()[:60], None
