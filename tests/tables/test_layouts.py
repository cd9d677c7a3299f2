"""What a data folder's table leaves unsaid is recognised with a note, or asked for."""

import datetime

import numpy as np
import pytest

import populace
from populace.errors import InputError
from populace.experiments.calibration.targets import read_observations
from populace.scenario.experiment import Target
from populace.sources.countries import code_of
from populace.tables import Layout, Spellings, read_data_folders, read_table, stating
from populace.tables.folders.totals import totals

PEOPLE = "year,sex,age,count\n2020,male,0+,4900\n2020,female,0+,5100\n"


@pytest.fixture
def read(folder):
    def run(content, name="population", layout=(), **options):
        path = folder(**{"population": PEOPLE, name: content})
        files = {(path / f"{name}.csv").resolve(): Layout(**dict(layout))}
        return read_data_folders([path], spellings=Spellings(files=files), **options)

    return run


def total(data, name="population"):
    return totals(data, name)["value"][-1]


def districts(order, rounding=1):
    """A country of three states with four districts each, and how many live in it."""
    counts = np.random.default_rng(3).integers(2000, 90_000, (3, 4, 3))
    rows = {"whole": counts.sum(axis=(0, 1))}
    for state, name in enumerate(("north", "middle", "east")):
        rows[name] = counts[state].sum(axis=0)
        rows |= {f"{'qzkb'[at]}{'xam'[state]}town": counts[state, at] for at in range(4)}
    rows = {name: (row / rounding).round().astype(int) * rounding for name, row in rows.items()}
    lines = (f"2020,{name},{','.join(map(str, rows[name]))}\n" for name in order(list(rows)))
    people = sum(row.sum() for name, row in rows.items() if "town" in name)
    return "year,region,0-14,15-64,65+\n" + "".join(lines), people


def is_town(name):
    return "town" in name


ORDERS = {
    "sums above their parts": list,
    "sums below their parts": reversed,
    "no whole": lambda names: names[1:],
    "by level": lambda names: sorted(names, key=is_town),
    "by level with no whole": lambda names: sorted(names[1:], key=is_town),
    "by level with the parts shuffled": lambda names: sorted(names, key=lambda n: is_town(n) * n),
    "the whole among its parts": lambda names: sorted(["whole", *filter(is_town, names)]),
}


@pytest.mark.parametrize("rounding", [1, 10])
@pytest.mark.parametrize("order", ORDERS)
def test_sums_of_regions_are_not_counted_again(read, order, rounding):
    table, people = districts(ORDERS[order], rounding)
    data = read(table)
    assert total(data) == people
    assert "not counted twice" in data.notes[0]


def test_sums_in_no_order_are_refused(read):
    with pytest.raises(InputError, match="a multiple of 'whole'"):
        read(districts(sorted)[0])


@pytest.mark.parametrize("seed", range(5))
def test_regions_that_add_up_by_chance_stay_apart(read, seed):
    counts = np.random.default_rng(seed).lognormal(5, 1.2, 1500).astype(int) + 1
    rows = "".join(f"2020,{10_001 + at},{count}\n" for at, count in enumerate(counts))
    assert total(read(f"year,region,count\n{rows}")) == counts.sum()


def test_round_numbers_prove_nothing_and_get_a_note(read):
    table = "year,region,count\n2020,A,300\n2020,B,100\n2020,C,200\n"
    assert total(data := read(table)) == 600
    assert "nested = true" in data.notes[0]
    assert total(read(table, layout={"nested": True})) == 300


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        *(
            ("Population (thousands)", 1000),
            ("Bevölkerung in 1 000", 1000),
            ("Residents ('000)", 1000),
        ),
        *(("Population en milliers", 1000), ("Population, rounded to the nearest thousand", 1)),
        ("Towns of over 10 thousand", 1),
    ],
)
def test_a_unit_in_the_title(read, title, factor):
    assert total(read(f'"{title}"\n\nyear,age,count\n2020,0+,116.25\n')) == 116.25 * factor


@pytest.mark.parametrize(
    ("title", "date"),
    [
        *(("Residents on July 1", (2020, 7, 1)), ("Mid-year estimates", (2020, 7, 1))),
        *(("Bevölkerung am Jahresende", (2021, 1, 1)), ("Stan w dniu 31 XII", (2021, 1, 1))),
        *(("Población a 30 de junio", (2020, 6, 30)), ("Released on 24 June 2021", (2020, 1, 1))),
    ],
)
def test_a_day_in_the_title(read, title, date):
    table = f"{title}\n\nage,2020\n0+,5\n"
    assert read(table).tables["population"]["date"][0] == datetime.date(*date)
    assert read(table, literally=True).tables["population"]["date"][0] == datetime.date(2020, 1, 1)


@pytest.mark.parametrize(
    ("last", "stated", "end"), [(290, None, None), (55, None, 91), (290, False, 91)]
)
def test_a_last_age_is_open_if_it_holds_too_many(read, last, stated, end):
    table = f"age,2020\n0-86,9000\n87,87\n88,75\n89,64\n90,{last}\n"
    assert read(table, layout={"open_age": stated}).tables["population"]["age_to"][-1] == end


def test_ages_as_lower_bounds(read):
    ends = {"deaths": [1, 5, 10, 15, None], "births": [20, 25, 30, 35]}
    for name, ages in (("deaths", (0, 1, 5, 10, 15)), ("births", (15, 20, 25, 30))):
        table = "year,age,rate\n" + "".join(f"2020,{age},0.01\n" for age in ages)
        assert read(table, name).tables[name]["age_to"].to_list() == ends[name]


def test_groups_that_share_their_ends_exclude_the_upper_one(read):
    people = read("age,2020\n0-5,7\n5-10,8\n10-15,9\n15+,70\n").tables["population"]
    assert people["age_to"].to_list() == [5, 10, 15, None]


def test_a_title_scales_only_rates_that_are_not_yet_per_person(read):
    for rate in (8.5, 0.0085):
        table = f"Deaths per 1000 people\n\nyear,rate\n2020,{rate}\n"
        assert read(table, "deaths").tables["deaths"]["value"][0] == 0.0085


def test_coded_age_groups_are_not_taken_for_ages(read):
    rows = "".join(f"2020,{code},{100 if code else 1800}\n" for code in range(19))
    with pytest.raises(InputError, match="codes of age groups"):
        read(f"year,agegrp,count\n{rows}")


@pytest.mark.parametrize(
    "periods", ["2015-2020,2020-2025", "2015-2019,2020-2024", "2015-19,2020-24"]
)
def test_rates_hold_in_each_year_of_their_period(read, periods):
    deaths = read(f"age,{periods}\n0+,0.02,0.01\n", "deaths").tables["deaths"]
    assert deaths.select("year", "measure", "value").rows() == [
        (year, "rate", 0.02 if year < 2020 else 0.01) for year in range(2015, 2025)
    ]


def test_rates_with_no_year_hold_throughout_a_run(folder):
    data = folder(population=PEOPLE, deaths="age,rate\n0+,0.1\n")
    keys = {
        "start": 2020,
        "end": 2030,
        "demography": {"data": data, "country": "Iceland", "model": "pde"},
    }
    results = populace.run(populace.Scenario.from_keys(keys))
    last = results.events.filter(event="death").group_by("start").agg("count").sort("start").row(-1)
    people = results.population.filter(date=last[0])["count"].sum()
    assert sum(last[1]) / people == pytest.approx(1 - np.exp(-0.1), rel=0.03)
    assert any(
        "10,000 people in 2020, and the UN has 3" in note for note in results.manifest["notes"]
    )


@pytest.mark.parametrize(
    ("table", "people"),
    [
        ('year,age,count\n2020,0-64,"1,203"\n2020,65+,980\n', 2183),
        ("Jahr;Alter;Anzahl\n2020;0-64;1.203\n2020;65+;980\n", 2183),
        ("year;age;count\n2020;0-64;1.203\n2020;65+;980\n2020;total;2.183\n", 2183),
        ("year;age;count\n2020;0-64;1.203\n2020;65+;980\n2020;total;981.203\n", 981.203),
    ],
)
def test_a_whole_count_with_one_separator(read, table, people):
    assert total(data := read(table)) == pytest.approx(people)
    assert "'1" in data.notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "year;age;count\n2020;0-64;1.203\n2020;65+;980\n",
        "Jahr;Alter;Anzahl\n2020;0-64;1.203\n2020;65+;9800\n",
        "In Tausend\n\nJahr;Alter;Anzahl\n2020;0-64;1.203\n2020;65+;980\n",
    ],
)
def test_a_separator_that_is_truly_open(read, table):
    with pytest.raises(InputError, match="ambiguous"):
        read(table)


@pytest.mark.parametrize(
    ("rows", "people"),
    [
        ({"own": 21, "other": 131}, 152),
        ({"Total": 152, "own": 21, "other": 131}, 152),
        ({"own": 21, "other": 131, "of which EU": 70}, 152),
        ({"everyone": 915_274, "own": 802_113, "other": 113_161}, 915_274),
    ],
)
def test_a_column_that_divides_people_is_added_up_once(read, rows, people):
    table = "year,citizenship,count\n" + "".join(f"2020,{k},{n}\n" for k, n in rows.items())
    assert total(read(table, "immigration"), "immigration") == people


@pytest.mark.parametrize(
    ("table", "may_sum"),
    [
        ("year,kind,count\n2020,a,5\n2020,b,6\n", True),
        ("year,kind,count\n2020,low,5\n2020,high,6\n", False),
        ("year,kind,rate\n2020,a,0.5\n2020,b,0.6\n", False),
        ("year,kind,count\n2018,a,5\n2019,a,5\n2020,a,5\n2020,b,6\n", False),
    ],
)
def test_a_duplicate_names_its_column_and_offers_no_wrong_sum(read, table, may_sum):
    with pytest.raises(InputError, match="differ only in 'kind'") as caught:
        read(table, "deaths")
    assert ("sum =" in caught.value.remedy) == may_sum


def test_of_several_countries_the_scenarios_is_read(read):
    table = "name,2020\nIceland,10\nMalta,12\n"
    assert total(read(table, country="MLT", country_of=code_of)) == 12
    with pytest.raises(InputError, match="'name' has 2 countries") as caught:
        read(table, country_of=code_of)
    assert "region" not in caught.value.remedy


def test_far_more_people_than_the_country_has(folder):
    data = folder(population="year,count\n2020,2200000\n")
    keys = {"start": 2020, "end": 2021, "demography": {"data": data, "country": "Iceland"}}
    with pytest.raises(InputError, match=r"2,200,000 people in 2020, and the UN has 3\d\d,\d{3}"):
        populace.run(populace.Scenario.from_keys(keys))


def test_a_stated_column_beats_a_known_heading(read, tmp_path):
    table = "NUTS;DISTRICT;year;count\nX1;701;2020;5\nX1;702;2020;5\n"
    stated = {"columns": {"DISTRICT": "region"}}
    assert read(table, layout=stated).regions.codes == ("701", "702")
    (tmp_path / "t.csv").write_text(table)
    found = read_table(tmp_path / "t.csv", spellings=Spellings(**stated))
    assert found.codes("region").to_list() == ["701", "702"]


def test_a_declared_column_survives(read):
    table = "year,Education,count\n2020,low,5\n2020,high,7\n2020,total,{}\n"
    people = read(table.format(12), attributes=["education"]).tables["population"]
    assert people.select("education", "value").rows() == [(None, 12), ("high", 7), ("low", 5)]
    with pytest.raises(InputError, match="parts by education add up to 12"):
        read(table.format(13), attributes=["education"])


def test_a_footnote_may_have_stray_quotation_marks(read):
    assert (
        total(read('age,2020\n0+,5\n\nFootnotes:\n1,"The group "other", too, is left out."\n')) == 5
    )


CASES = "day,district,cases,rate\n" + "".join(
    f"{day},{name},{count},1.5\n"
    for day, counts in ((1, (90_417, 60_211, 30_206)), (2, (81_930, 50_113, 31_817)))
    for name, count in zip(("land", "east", "west"), counts, strict=True)
)


def test_any_table_follows_its_layout(tmp_path):
    (path := tmp_path / "t.csv").write_text(CASES)

    def cases(**layout):
        stated = Spellings(files={path.resolve(): Layout(**layout)})
        table = read_table(path, columns={"date": ["day"], "cases": ()}, spellings=stated)
        return table.numbers("cases").to_list()

    assert cases(where={"district": ("East",)}) == [60_211, 50_113]
    assert cases(where={"district": ("east", "west")}, sum=("district",)) == [90_417, 81_930]
    assert cases(sum=("district",)) == [90_417, 81_930]
    with pytest.raises(InputError, match="open_age is for the tables of data folders"):
        cases(open_age=True)


def test_districts_add_up_to_a_target_and_rates_do_not(tmp_path):
    (path := tmp_path / "t.csv").write_text(CASES)
    table = read_table(path, columns={"day": ()})
    assert stating.one_row_each(table, "day", "cases").numbers("cases").to_list() == [
        90_417,
        81_930,
    ]
    with pytest.raises(InputError, match=r"differ in 'district'.*with where\.$"):
        stating.one_row_each(table, "day", "rate")


def test_real_districts_add_up_to_the_nation(reference_data):
    def curve(name):
        scenario = populace.Scenario(
            start="2020-03-01", end="2020-06-01", demography={"country": "AUT"}
        )
        target = Target(outcome="cases", file=reference_data / name, column="AnzahlFaelle")
        return read_observations(scenario, target)["observed"]

    by_district = curve("epidemics/CovidFaelle_Timeline_GKZ.csv.gz")
    by_state_and_nation = curve("covid-austria/CovidFaelle_Timeline.csv.gz")
    assert len(by_district) == len(by_state_and_nation) == 93
    # The two files were issued on different days.
    assert by_district.sum() == pytest.approx(by_state_and_nation.sum(), rel=0.02)
