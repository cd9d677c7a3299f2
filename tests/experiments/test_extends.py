import pytest

from populace import InputError, Scenario
from tests.experiments import towns


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def base(tmp_path):
    return write(tmp_path / "models" / "base.toml", towns.SCENARIO)


def test_a_scenario_states_only_what_differs(tmp_path, base):
    write(
        tmp_path / "models" / "middle.toml",
        """extends = "base.toml"
        seed = 4
        demography.changes = [
            { name = "care", ratio = 0.5 }, { name = "boom", event = "birth", ratio = 2 }
        ]
        """,
    )
    policy = write(tmp_path / "policy.toml", 'extends = "models/middle.toml"\nend = 2030')
    scenario = Scenario.from_file(policy, {"demography.changes.boom.ratio": 3})
    assert (scenario.start.year, scenario.end.year, scenario.seed) == (2020, 2030, 4)
    changes = [(one.name, one.event, one.ratio) for one in scenario.demography.changes]
    assert changes == [("care", ("death",), 0.5), ("boom", ("birth",), 3)]
    assert scenario.demography.data == (base.parent / "data",)


def test_own_paths_are_relative_to_the_own_file_and_an_empty_list_clears(tmp_path, base):
    text = 'extends = "models/base.toml"\n[demography]\ndata = "mine"\nchanges = []'
    demography = Scenario.from_file(write(tmp_path / "policy.toml", text)).demography
    assert (demography.data, demography.changes) == ((tmp_path / "mine",), ())


def test_a_mistake_is_blamed_on_the_file_that_has_it(tmp_path, base):
    base.write_text(towns.SCENARIO.replace("ratio = 1", "ratio = -1"))
    with pytest.raises(InputError, match=r"base\.toml, demography\.changes\.care\.ratio"):
        Scenario.from_file(write(tmp_path / "policy.toml", 'extends = "models/base.toml"'))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ('"policy.toml"', "leads back to policy.toml"),
        ('"models/bse.toml"', "Did you mean 'base.toml'"),
        ("3", "3 is not a file"),
    ],
)
def test_a_wrong_base_is_explained(tmp_path, base, value, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_file(write(tmp_path / "policy.toml", f"extends = {value}"))
