"""The annual series of the UN's World Population Prospects 2024, at two fixed commits."""

from pathlib import Path

from populace.sources.countries import Country
from populace.sources.source import Remote, Source, checksums_in

_GITHUB = "https://raw.githubusercontent.com"
_INDICATORS = f"{_GITHUB}/PPgp/wpp2024/2da7768ae64fc74105d3f9e98f9a74d37b62f99a/data-raw"
_POPULATION = (
    f"{_GITHUB}/open-numbers/ddf--gapminder--population/8606720f16f1afa47b719f951c1a3e42f83e93ad/"
    "ddf--datapoints--population--by--country--age--gender--year/"
    "ddf--datapoints--population--by--country-{}--age--gender--year.csv"
)
_GAPMINDER_CODES = {
    "VAT": "hos",
    "GGY": "gbg",
    "IMN": "gbm",
    "XKX": "kos",
    "BLM": "stbar",
    "CUW": "nld_curacao",
}


def population_file(country: Country) -> str:
    return f"population-{country.code}.csv"


def _files(country: Country) -> list[Remote]:
    code = _GAPMINDER_CODES.get(country.code, country.code.lower())
    own, checksums = population_file(country), checksums_in(Path(__file__).with_name("wpp.sha256"))
    if own not in checksums:  # Gapminder lacks Bonaire.
        return []
    shared = [name for name in checksums if name.endswith(".txt")]
    return [
        *(Remote(name, f"{_INDICATORS}/{name}", checksums[name]) for name in shared),
        Remote(own, _POPULATION.format(code), checksums[own]),
    ]


ANNUAL = Source(
    name="wpp2024",
    topic="demography",
    title="the UN's annual figures",
    credit=(
        "United Nations, Department of Economic and Social Affairs, Population Division (2024). "
        "World Population Prospects 2024, annual series. CC BY 3.0 IGO. From the R package "
        "wpp2024, and population by age from Gapminder (CC BY 4.0)."
    ),
    files=_files,
)
SOURCES = (ANNUAL,)
