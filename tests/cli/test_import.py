import hashlib
import json
import math

import pytest

import populace
from populace.errors import InputError
from populace.formats import writing
from populace.formats.importing import import_files

TABLE = (
    "unit,sex,geo\\TIME_PERIOD\t2019 \t2020 \n"
    "NR,M,AT\t40 \t41 p\nNR,F,AT\t50 \t51 p\nNR,M,BE\t60 \t: \nNR,F,BE\t70 \t: \n"
)


@pytest.fixture
def download(tmp_path):
    path = tmp_path / "estat_demo_pjan.tsv"
    path.write_bytes(TABLE.encode())
    return path


def test_it_writes_a_folder_and_says_what_is_missing(command, download, tmp_path):
    done = command("import", download.name, "--country", "Austria", "--start", 2020)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "data/population.csv").read_text() == (
        "year,sex,age,count\n2020,female,total,51\n2020,male,total,41\n"
    )
    found, missing = done.stdout.split("Still missing for a run")
    assert "Eurostat bulk TSV, demo_pjan" in found
    assert "births, deaths, immigration, emigration" in missing
    manifest = json.loads((tmp_path / "data/manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["sources"][0]["sha256"] == hashlib.sha256(TABLE.encode()).hexdigest()


@pytest.mark.parametrize(
    ("options", "message"),
    [([], "--country with one of: Austria, Belgium"), (["--where", "x"], "DIMENSION=CODE")],
)
def test_a_mistake_is_one_line_and_writes_nothing(command, download, tmp_path, options, message):
    done = command("import", download.name, *options)
    assert done.returncode == 2
    assert message in done.stderr
    assert done.stderr.count("\n") == 1
    assert list(tmp_path.iterdir()) == [download]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"country": "Austira"}, "Did you mean 'Austria'"),
        ({"country": "BE", "start": 2020}, "no values for those years"),
        ({"country": "AT", "regions": ["AT1"]}, "no region 'AT1'"),
        ({"country": "AT", "content": "death"}, "Did you mean 'deaths'"),
    ],
)
def test_options_that_match_nothing(download, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        import_files([download], tmp_path / "data", **options)


def test_only_an_earlier_import_is_overwritten(download, tmp_path):
    out = tmp_path / "data"
    import_files([download], out, country="AT")
    with pytest.raises(InputError, match="already exists"):
        import_files([download], out, country="BE")
    again = import_files([download], out, country="BE", overwrite=True)
    assert again.data.tables["population"]["value"].sum() == 130
    (out / "boundaries.geojson").write_text("{}")
    with pytest.raises(InputError, match=r"also holds boundaries\.geojson"):
        import_files([download], out, country="AT", overwrite=True)


def test_a_failure_while_writing_keeps_the_earlier_import(download, tmp_path, monkeypatch):
    out = tmp_path / "data"
    import_files([download], out, country="AT")
    before = {file.name: file.read_bytes() for file in out.iterdir()}

    def fail(profiles, regions, folder, days):
        (folder / "population.csv").write_text("year,")
        raise OSError("No space left on device")

    monkeypatch.setattr(writing, "write_tables", fail)
    with pytest.raises(OSError, match="No space"):
        import_files([download], out, country="BE", overwrite=True)
    assert {file.name: file.read_bytes() for file in out.iterdir()} == before
    assert sorted(tmp_path.iterdir()) == [out, download]


def test_what_it_writes_runs(tmp_path):
    def write(code, *series):
        rows = [f"{sex},{age},AT\t{value}" for sex, age, value in series]
        (tmp_path / f"{code}.tsv").write_text("\n".join(["sex,age,geo\\time\t2020", *rows]))
        return tmp_path / f"{code}.tsv"

    ages = {"Y_LT15": 300, "Y15-64": 1300, "Y_GE65": 400}
    people = write("demo_pjan", *((sex, age, n) for sex in "MF" for age, n in ages.items()))
    deaths = write("demo_mlifetable", *((sex, age, 0.1) for sex in "MF" for age in ages))
    import_files([people, deaths], tmp_path / "data")
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('start = 2020\nend = 2021\n[demography]\ndata = ["data"]\n')
    totals = populace.run(scenario).population.group_by("date").agg("count").sort("date")
    first, last = map(sum, totals["count"])
    survival = math.exp(-0.1)
    assert first == 4000
    assert abs(last - 4000 * survival) < 4 * math.sqrt(4000 * survival * (1 - survival))
