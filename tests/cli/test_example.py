import re
import shlex
from pathlib import Path

import pytest
import typer

import populace
from populace.api import examples
from populace.cli.app import app

each_example = pytest.mark.parametrize("name", examples.by_name())


def test_an_example_is_listed_written_once_and_runs(printed):
    assert "country  " in printed("example")
    assert "populace run country.toml" in printed("example", "country")
    with pytest.raises(populace.InputError, match="already exists"):
        printed("example", "country")
    printed("run", "country.toml", "--scale", 0.001, "--no-report")
    assert not Path("results/report.html").exists()
    assert len(populace.load("results")["broad_ages"]) == 51 * 6


def test_a_base_that_the_user_has_edited_stays(tmp_path):
    base = populace.example("country", out=tmp_path)
    base.write_text(base.read_text(encoding="utf-8").replace("Austria", "Malta"), encoding="utf-8")
    policy = populace.example("policy", out=tmp_path, overwrite=True)
    assert populace.Scenario.from_file(policy).demography.country == "Malta"


@each_example
def test_every_example_is_a_scenario_with_a_headline(name, tmp_path):
    path = populace.example(name, out=tmp_path)
    assert path.read_text(encoding="utf-8").startswith("# ")
    scenario = populace.Scenario.from_file(path)
    keys = scenario.model_dump(mode="json", exclude_none=True)
    assert populace.Scenario.from_keys(keys) == scenario


@each_example
def test_the_commands_in_an_example_parse_and_name_files_that_it_wrote(name, tmp_path):
    text = populace.example(name, out=tmp_path).read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    for line in re.findall(r"^#(?: .*:)? +populace (.*)", text, re.MULTILINE):
        command, *words = shlex.split(line)
        commands[command].make_context(command, list(words))
        files = [word for word in words if word.endswith(".toml") or "-tables" in word]
        assert all((tmp_path / file).exists() for file in files), line
