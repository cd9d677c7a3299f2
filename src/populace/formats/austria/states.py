"""Austria's official region codes: one digit for a state, three a district, five a municipality."""

from collections.abc import Mapping

from populace.tables.regions import Regions

COUNTRY = {"AUT": "Austria"}
REGION_CODES = "Statistik Austria's codes"
STATES = {
    "1": "Burgenland",
    "2": "Kärnten",
    "3": "Niederösterreich",
    "4": "Oberösterreich",
    "5": "Salzburg",
    "6": "Steiermark",
    "7": "Tirol",
    "8": "Vorarlberg",
    "9": "Wien",
}


def hierarchy(names: Mapping[str, str]) -> Regions:
    """These regions and those above them. All states are listed, to show when some are missing."""
    parents = {
        code[:length]: code[: length - 2] if length > 1 else None
        for code in (*STATES, *names)
        for length in range(1, len(code) + 1, 2)
    }
    return Regions(parents=parents, names={**names, **STATES})
