import datetime

import pytest

from populace import InputError, Scenario, run
from populace.scenario.documents import parse_setting

CLEAN = """\
# Für Österreich
start = 2000
end = 2010-07-01

[demography]
country = "Austria"

[[output.tables]]
name = "broad"
by = ["age"]
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, changes=None, encoding="utf-8"):
        (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
        return Scenario.from_file(tmp_path / "plan.toml", changes)

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_editors_save_it_reads_like_a_clean_one(read, encoding, line_end):
    assert read(CLEAN.replace("\n", line_end), encoding=encoding) == read(CLEAN)


def test_no_break_spaces_around_keys_are_spaces(read):
    assert read(CLEAN.replace(" = ", "\xa0=\xa0")) == read(CLEAN)


def test_another_code_page_is_refused_unless_it_is_only_in_comments(read):
    russian = CLEAN.replace("Für Österreich", "Австрия")
    assert read(russian, encoding="cp1251") == read(CLEAN)
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read(russian.replace("Austria", "Австрия"), encoding="cp1251")


def test_python_and_toml_say_the_same(read):
    output = {"tables": [{"name": "broad", "by": "age"}]}
    keys = {"start": "2000", "end": datetime.date(2010, 7, 1), "output": output}
    assert Scenario(**keys, demography={"country": "Austria"}) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("country", "contry", r"plan.toml, demography.contry: there is no such key.*'country'"),
        ("start", "strat", r"strat: there is no such key. Did you mean 'start'"),
        ("[demography]", "[demograpy]", r"Did you mean 'demography'"),
        ('"Austria"', '"Austria"\nseed = 2', r"demography.seed: .*above the first section"),
        ("start = 2000", "", r"start: this key is missing. Give --start"),
        ("start = 2000", "start = 2020", r"plan.toml: the end, 2010-07-01, is not after"),
        ("start = 2000", 'start = "1.7.2000"', r"start: '1.7.2000' is not a date"),
        ("start = 2000", "start = 2000\nscale = 0", r"scale: 0 does not fit. It should be greater"),
        ("start = 2000", "start = 2000\nscale = nan", r"scale: nan does not fit"),
        ("start = 2000", "start = 2000\nseed = true", r"seed: true is not a number"),
        ("start = 2000", 'start = 2000\nstep = "daily"', r"step: 'daily' is not a period"),
        ('"broad"', '"../broad"', r"cannot name a table"),
        ("[[output.tables]]", "[output.tables]", r"double brackets"),
        ('"Austria"', "Austria", r"not TOML.*line 6"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_an_unknown_column_of_a_table_is_refused_before_the_first_step(read):
    scenario, steps = read(CLEAN.replace('["age"]', '["regoin"]')), []
    with pytest.raises(InputError, match=r"output.tables.broad.by: .*Did you mean 'region'"):
        run(scenario, scale=0.001, on_step=steps.append)
    assert not steps


def test_a_mistake_in_python_is_an_input_error_too():
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        Scenario(start=2000, end=2001, demography={"country": "Austria"}, sead=1)


def test_settings_reach_sections_and_named_entries(read):
    settings = [
        "seed=7",
        "step = month",
        "output.people=true",
        "output.tables.broad.age_groups=[0, 65]",
    ]
    changes = dict(map(parse_setting, settings))
    scenario = read(CLEAN, changes)
    assert (scenario.seed, scenario.step, scenario.output.people) == (7, "month", True)
    assert scenario.output.tables[0].age_groups == (0, 65)
    assert read(CLEAN).changed(changes) == scenario


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("seed", "not KEY=VALUE"),
        ("sead=7", r"^sead: there is no such key"),
        ("start.year=7", "start is a value"),
        ("output.tables.brad.of=events", "Did you mean 'broad'"),
        ("step=[2001,", "not a TOML value"),
    ],
)
def test_a_bad_setting_is_explained(read, setting, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, dict([parse_setting(setting)]))


def test_a_missing_file_gets_its_neighbour_offered(read, tmp_path):
    read(CLEAN)
    with pytest.raises(InputError, match=r"no such file. Did you mean 'plan.toml'"):
        Scenario.from_file(tmp_path / "plann.toml")
