import polars as pl


def test_the_example_is_built_converted_and_imported(printed):
    printed("example", "society")
    assert "mean km to work" in printed("society", "society.toml", "--date", 2026, "--scale", 0.002)
    assert not pl.read_csv("society/society_fit.csv").filter(target=0)["built"].sum()

    printed("society", "society", "--out", "grid.proto", "--dialect", "upstream")
    imported = printed("import", "grid.proto", "--out", "stride")
    assert f"{len(pl.read_parquet('society/people.parquet')):,} people" in imported
    assert "upstream dialect" in imported


def test_a_wrong_destination_is_refused_before_anything_is_built(command):
    refused = command(
        "society", "Austria", "--date", "2020", "--out", "grid.h5", "--dialect", "upstream"
    )
    assert refused.returncode == 2
    assert "only the advanced dialect has HDF5" in refused.stderr
