"""GeoGrid as HDF5, which only the advanced dialect has: one dataset for each pool."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import polars as pl

from populace.errors import InputError
from populace.formats.stride.geogrid import GeoGrid, assembled, damaged
from populace.tables import limits

_PERSON_POOLS = (
    *("K12School", "College", "Household", "Workplace"),
    *("PrimaryCommunity", "SecondaryCommunity", "Daycare", "PreSchool"),
)
_PERSON = np.dtype([("Id", "<u4"), ("Age", "<f4"), *((name, "<u4") for name in _PERSON_POOLS)])
_MEMBER = np.dtype([("People", "<u4")])
_COMMUTE = np.dtype([("To", "<u4"), ("Proportion", "<f8")], align=True)


def read(path: Path) -> GeoGrid:
    rows: dict[str, list[Any]] = {"locations": [], "pools": [], "commutes": []}
    place = None
    try:
        with h5py.File(path) as file:
            for name in ("locations", "persons"):
                if name not in file:
                    raise damaged(path, f"there is no /{name}")
            for name in (locations := _own(file, "locations")):
                place = f"/locations/{name}"
                _read_location(_own(locations, name), rows, path)
            place = "/persons"
            persons = _values(file, "persons", path)
            people = pl.DataFrame({"id": persons["Id"].copy(), "age": persons["Age"].copy()})
        return assembled(path, "advanced", **rows, persons=people)
    except InputError:
        raise
    except (
        OSError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RuntimeError,
        pl.exceptions.PolarsError,
    ) as error:
        raise damaged(path, f"this is not a whole GeoGrid in HDF5 ({error})", place) from None


def write(grid: GeoGrid, path: Path) -> None:
    parts = grid.locations.rows(), grid.by_location(grid.pools), grid.by_location(grid.commutes)
    with h5py.File(path, "w") as file:
        locations = _sized(file.create_group("locations"), len(grid.locations), np.uint32)
        for position, (facts, pools, commutes) in enumerate(zip(*parts, strict=True), 1):
            number, name, province, population, lon, lat = facts
            location = locations.create_group(f"location{position}")
            for key, value in (("id", number), ("province", province), ("population", population)):
                location.attrs[key] = np.array([value], np.uint32)
            location.attrs["name"] = np.array([name.encode()])
            location.attrs["coordinates"] = np.array([[lon, lat]])
            _dataset(location, "commutes", np.array(commutes.drop("origin").rows(), _COMMUTE))
            _write_pools(
                _sized(location.create_group("contactPools"), len(pools), np.uint32), pools
            )
        table = grid.persons_with_pools().rename({"id": "Id", "age": "Age"})
        persons = np.zeros(len(table), _PERSON)
        for column in table:
            persons[column.name] = column.to_numpy()
        _dataset(file, "persons", persons)


def _write_pools(group: Any, pools: pl.DataFrame) -> None:
    """Through h5py's low-level calls, which take a fifth of the time for so many small datasets."""
    one, whole = h5py.h5s.create_simple((1,)), h5py.h5s.ALL
    types: dict[np.dtype[Any], Any] = {}

    def stored(values: Any) -> Any:
        if values.dtype not in types:
            types[values.dtype] = h5py.h5t.py_create(values.dtype)
        return types[values.dtype]

    for position, (_, kind, pool, people) in enumerate(pools.rows(), 1):
        members = np.array(people, np.uint32).view(_MEMBER)
        space = h5py.h5s.create_simple((len(people),))
        dataset = h5py.h5d.create(group.id, b"pool%d" % position, stored(members), space)
        dataset.write(whole, whole, members, stored(members))
        for key, value in (
            (b"id", np.array([pool], np.uint32)),
            (b"size", np.array([len(people)], np.uint64)),
            (b"type", np.array([kind.encode()])),
        ):
            h5py.h5a.create(dataset, key, stored(value), one).write(value, stored(value))


def _read_location(location: Any, rows: dict[str, list[Any]], path: Path) -> None:
    number, province, population = (
        int(_one(location, key)) for key in ("id", "province", "population")
    )
    lon, lat = np.ravel(location.attrs["coordinates"]).tolist()
    rows["locations"].append(
        (number, _text(_one(location, "name")), province, population, lon, lat)
    )
    commutes = _values(location, "commutes", path)
    rows["commutes"] += [(number, int(its["To"]), float(its["Proportion"])) for its in commutes]
    for name in (pools := _own(location, "contactPools")):
        pool = _own(pools, name)
        people = _checked(pool, path)["People"].tolist()
        rows["pools"].append((number, _text(_one(pool, "type")), int(_one(pool, "id")), people))


def _own(group: Any, name: str) -> Any:
    """A link could lead into any other file on the machine."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is missing, or a link")
    return group[name]


def _values(group: Any, name: str, path: Path) -> Any:
    return _checked(_own(group, name), path)


def _checked(dataset: Any, path: Path) -> Any:
    limits.check_bytes(dataset.nbytes, path)
    if dataset.external or dataset.is_virtual:
        raise ValueError(f"{dataset.name} is stored in another file")
    return dataset[()]


def _one(holder: Any, key: str) -> Any:
    return np.ravel(holder.attrs[key])[0]


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _sized(holder: Any, size: int, kind: type[np.generic]) -> Any:
    holder.attrs["size"] = np.array([size], kind)
    return holder


def _dataset(group: Any, name: str, values: Any) -> None:
    _sized(group.create_dataset(name, data=values), len(values), np.uint64)
