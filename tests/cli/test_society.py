import polars as pl


def test_the_example_is_built_converted_and_imported(command, tmp_path):
    assert command("example", "society").returncode == 0
    built = command("society", "society.toml", "--date", "2026", "--scale", "0.002")
    assert built.returncode == 0, built.stderr
    assert "mean km to work" in built.stdout
    report = pl.read_csv(tmp_path / "society/society_fit.csv")
    assert not report.filter(target=0)["built"].sum()

    assert (
        command("society", "society", "--out", "grid.proto", "--dialect", "upstream").returncode
        == 0
    )
    imported = command("import", "grid.proto", "--out", "stride")
    people = pl.read_parquet(tmp_path / "society/people.parquet")
    assert f"{len(people):,} people" in imported.stdout
    assert "upstream dialect" in imported.stdout


def test_a_wrong_destination_is_refused_before_anything_is_built(command):
    refused = command(
        "society", "Austria", "--date", "2020", "--out", "grid.h5", "--dialect", "upstream"
    )
    assert refused.returncode == 2
    assert "only the advanced dialect has HDF5" in refused.stderr
