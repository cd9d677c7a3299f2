import pytest

import populace
from populace import InputError

SMALL = {"end": 2028, "scale": 0.002}


@pytest.fixture
def pension(tmp_path):
    return populace.example("pension", out=tmp_path)


def test_the_pension_is_short_and_equal_in_shards(pension):
    assert len(pension.with_suffix(".py").read_text().splitlines()) < 50
    whole, split = (populace.run(pension, **SMALL, shards=n, threads=1) for n in (1, 3))
    names = [name for name in whole.tables if name.startswith("pension")]
    assert len(names) == 4
    for name in names:
        assert whole[name].equals(split[name]), name
    assert any("runs Python code: pension.py" in note for note in whole.notes)


def test_parameters_reach_the_module_and_costs_add_up(pension):
    flat = {"modules.pension.parameters.taper": 0, "modules.pension.parameters.full": 10}
    results = populace.run(pension, **SMALL, changes=flat)
    # It is paid ahead, also for the years in which people die.
    assert results["pension_mean"]["value"].to_list() == pytest.approx([10.25] * 6, rel=0.02)
    compared = populace.compare(
        pension,
        {"modules.pension.parameters.full": 20},
        **SMALL,
        changes=flat,
        replicates=2,
        threads=1,
    )
    row = compared["differences"].filter(outcome="pension_cost").row(0, named=True)
    assert row["policy"] == pytest.approx(2 * row["base"])
    assert row["base"] == pytest.approx(results["pension_cost"]["value"].sum(), rel=0.03)


def test_calibration_keeps_a_whole_number_whole(pension):
    wanted = populace.run(pension, **SMALL, changes={"modules.pension.parameters.age": 70})
    target = {"outcome": "pension_cost", "value": wanted["pension_cost"]["value"].sum()}
    fitted = populace.calibrate(
        pension,
        vary={"modules.pension.parameters.age": [66, 73]},
        changes={"experiment.targets": [target]},
        **SMALL,
        trials=8,
        replicates=1,
        checks=2,
        threads=1,
    )
    assert fitted.fitted.modules[0].parameters["age"] == 70


def test_opening_results_never_runs_the_code(pension, tmp_path, monkeypatch):
    results = populace.run(pension, **SMALL, out=tmp_path / "out", changes={"output.people": True})
    monkeypatch.setenv("POPULACE_RUN_CODE", "1")
    assert len(populace.person(tmp_path / "out", results.people["id"][0]))
    monkeypatch.delenv("POPULACE_RUN_CODE")
    pension.with_suffix(".py").write_text("raise SystemExit('it ran')")
    loaded = populace.load(tmp_path / "out")
    assert loaded.scenario.modules[0].name == "pension"
    assert "measure-pension_cost-value" in loaded.charts
    populace.write_report(tmp_path / "out")
    populace.export(tmp_path / "out")
    with pytest.raises(InputError, match="would run Python code"):
        populace.person(tmp_path / "out", results.people["id"][0])


def test_an_installed_module_takes_a_table_from_a_file(tmp_path, monkeypatch):
    (tmp_path / "tolls.py").write_text(
        "import populace\n"
        "class Other(populace.Module): ...\n"
        "class Tolls(populace.Module):\n"
        "    def __init__(self, price: populace.Table):\n"
        "        self.price = price\n"
        "    def setup(self, model):\n"
        "        model.measure(populace.Amount('tolls', per_year=self.price, by='sex'))\n"
    )
    (tmp_path / "price.csv").write_text("sex;cost\nmale;0\nfemale;2,5\n")
    monkeypatch.syspath_prepend(tmp_path)
    entry = {"name": "tolls", "installed": "tolls", "files": {"price": str(tmp_path / "price.csv")}}
    options = {"start": 2025, "end": 2026, "scale": 0.001}
    with pytest.raises(InputError, match="Set class to one of: Other, Tolls"):
        populace.run("Austria", **options, changes={"modules": [entry]})
    results = populace.run("Austria", **options, changes={"modules": [entry | {"class": "Tolls"}]})
    women = results.population.filter(sex="female")["count"].sum() / 2
    ((sex, paid),) = results["tolls"].select("sex", "value").rows()
    assert (sex, paid) == ("female", pytest.approx(2.5 * women, rel=0.005))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters.agee": 60}, r"modules.pension.parameters.agee: .*'age'"),
        ({"parameters.age": 65.5}, r"parameters.age: 65.5 does not fit"),
        ({"parameters.taper": "half"}, r"parameters.taper: 'half' does not fit"),
        ({"file": "none.py"}, r"none.py: there is no such file"),
        ({"file": "pension.toml"}, "is not a Python file"),
        ({"file": None, "installed": "no.such.thing"}, r"no.such.thing is not installed"),
    ],
)
def test_mistakes_name_their_place(pension, changes, message):
    with pytest.raises(InputError, match=message):
        populace.run(
            pension, **SMALL, changes={f"modules.pension.{key}": it for key, it in changes.items()}
        )
