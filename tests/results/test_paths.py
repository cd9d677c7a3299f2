from populace.results import paths


def test_paths_lose_their_folders_but_stay_apart():
    record = {
        "data": ["/home/a/study/data", "/srv/north/old/data", "/srv/south/old/data"],
        "inputs": [{"file": "/home/a/study/data/births.csv"}, {"file": r"C:\Users\b\zones.shp"}],
        "notes": ["/home/a/study/data/births.csv lacks 2020.", "pyvd/fertility.csv", "/", 7],
    }
    names = paths.short_names([record["data"], record["inputs"], record["notes"][1:]])
    assert paths.shortened(record, names) == {
        "data": ["study/data", "north/old/data", "south/old/data"],
        "inputs": [{"file": "study/data/births.csv"}, {"file": "zones.shp"}],
        "notes": ["study/data/births.csv lacks 2020.", "pyvd/fertility.csv", "/", 7],
    }


def test_only_what_has_moved_with_a_folder_is_followed(tmp_path):
    for name in ("new/data", "new/results", "new/stayed", "old/stayed"):
        (tmp_path / name).mkdir(parents=True)
    old = [str(tmp_path / "old" / name) for name in ("data", "stayed", "lost")]
    found = paths.followed(
        old, old_folder=str(tmp_path / "old" / "results"), folder=tmp_path / "new" / "results"
    )
    assert found == [str(tmp_path / "new" / "data"), *old[1:]]


def test_a_project_from_windows_is_followed(tmp_path):
    (tmp_path / "data").mkdir()
    found = paths.followed(
        [r"D:\study\data"], old_folder=r"D:\study\out\results", folder=tmp_path / "out" / "results"
    )
    assert found == [str(tmp_path / "data")]
