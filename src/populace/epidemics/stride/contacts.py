"""Stride's contact matrices and holidays."""

import datetime
import re
from pathlib import Path

import numpy as np

from populace.epidemics.inputs import AgeMatrix
from populace.epidemics.reading import Period
from populace.epidemics.stride.markup import number_in, read_xml
from populace.errors import InputError
from populace.model.ages import AGES
from populace.tables.json_text import parse_json
from populace.tables.text import read_text

_SETTINGS = {
    "household": "household",
    "daycare": "daycare",
    "school": "school",
    "college": "college",
    "work": "work",
    "secondary_community": "community",
    "primary_community": "leisure",
}


def read_contacts(path: Path) -> dict[str, AgeMatrix]:
    """Where contacts have no age, the matrix holds each age's total, spread evenly."""
    matrices = {}
    for setting in read_xml(path, "matrices"):
        if setting.tag not in _SETTINGS:
            known = ", ".join(_SETTINGS)
            raise InputError(f"<{setting.tag}> is not a setting", f"Use: {known}.", file=path)
        people = setting.findall("participant")
        ages = [int(number_in(one.find("age"), "age", path, 0, 200)) for one in people]
        if not people or sorted(ages) != list(range(len(ages))):
            raise InputError(
                f"<{setting.tag}> does not list each age once", "Give every age from 0.", file=path
            )
        values = np.zeros((min(len(ages), AGES),) * 2)
        for age, participant in zip(ages, people, strict=True):
            for contact in participant.iterfind("contacts/contact") if age < AGES else ():
                rate = number_in(contact.find("rate"), "rate", path, 0, 1000)
                if (contact.findtext("age") or "all").strip().lower() == "all":
                    values[age] += rate / len(values)
                else:
                    other = int(number_in(contact.find("age"), "age", path, 0, 200))
                    values[age, min(other, len(values) - 1)] += rate
        matrices[_SETTINGS[setting.tag]] = AgeMatrix(np.arange(len(values)), values)
    return matrices


def read_holidays(path: Path, usual_year: int) -> list[Period]:
    """`usual_year` serves where the file names none."""
    remedy = 'It needs "general" and "school", each with the days by month: {"12": [25, 26]}.'
    document = parse_json(read_text(path), path, remedy)
    try:
        stated = re.fullmatch(r"\s*(\d+)(\.0)?\s*", str(document.get("year")))
        year = int(stated[1]) if stated else usual_year
        days = [
            (datetime.date(year, int(month), int(day)), kind == "general")
            for kind in ("general", "school")
            for month, listed in document[kind].items()
            for day in listed or ()
        ]
        return [(day, day + datetime.timedelta(1), for_all) for day, for_all in sorted(days)]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        cause = f"this is not a holiday file of Stride's ({error})"
        raise InputError(cause, remedy, file=path) from None
