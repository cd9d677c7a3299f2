"""GeoGrid as protobuf. The messages are declared here, so no generated code is needed."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from populace.errors import InputError, how_to_install
from populace.formats.stride.geogrid import TYPES, UPSTREAM, Dialect, GeoGrid, assembled, damaged

# Fields in the order of their numbers, from 1. A star marks a repeated one.
_MESSAGES = {
    "GeoGrid": {"locations": "*Location", "persons": "*Person"},
    "Location": {
        "id": "int64",
        "name": "string",
        "province": "int64",
        "population": "int64",
        "coordinate": "Coordinate",
        "groups": "*Group",
        "commutes": "*Commute",
    },
    "Coordinate": {"lon": "double", "lat": "double"},
    "Group": {"id": "int64", "type": "int32", "pools": "*Pool"},
    "Pool": {"id": "int64", "people": "*int64"},
    "Commute": {"to": "int64", "share": "double"},
    "Person": {"id": "int64", "age": "int64"},
}
# The numbers in the fork stanschepers/stride, and in the files that Populace 0.1.0 wrote.
_DAYCARE_FIRST = ("Daycare", "PreSchool", *UPSTREAM)


def read(content: bytes, path: Path, dialect: Dialect | None) -> GeoGrid:
    """The file does not name its dialect, but only the advanced one has the types 6 and 7."""
    message = message_class()()
    from google.protobuf.message import DecodeError

    try:
        message.ParseFromString(content)
    except DecodeError:
        raise damaged(path, "this is not a whole GeoGrid in protobuf") from None
    if not message.locations:
        raise damaged(path, "there are no locations in this file, read as protobuf")
    groups = [(location.id, group) for location in message.locations for group in location.groups]
    advanced = any(group.type >= len(TYPES["upstream"]) for _, group in groups)
    dialect = dialect or ("advanced" if advanced else "upstream")
    orders = [TYPES[dialect], *([_DAYCARE_FIRST] if dialect == "advanced" else [])]
    names = dict(enumerate(_likeliest(orders, (its for _, its in groups), len(message.persons))))
    for location, group in groups:
        if group.type not in names:
            raise damaged(
                path, f"the {dialect} dialect has no pool type {group.type}", f"location {location}"
            )
    return assembled(
        path,
        dialect,
        locations=(
            (its.id, its.name, its.province, its.population, its.coordinate.lon, its.coordinate.lat)
            for its in message.locations
        ),
        pools=(
            (location, names[group.type], pool.id, list(pool.people))
            for location, group in groups
            for pool in group.pools
        ),
        commutes=((its.id, to.to, to.share) for its in message.locations for to in its.commutes),
        persons=((person.id, float(person.age)) for person in message.persons),
    )


def _likeliest(
    orders: list[tuple[str, ...]], groups: Iterable[Any], persons: int
) -> tuple[str, ...]:
    """Households and both communities hold nearly everyone, and households are the smallest.

    Read in the wrong order, the households are daycares or one of the communities.
    """
    members, pools = Counter[int](), Counter[int]()
    for group in groups:
        sizes = [len(pool.people) for pool in group.pools]
        members[group.type] += sum(sizes)
        pools[group.type] += sum(map(bool, sizes))

    def evidence(order: tuple[str, ...]) -> tuple[bool, int, int]:
        household = order.index("Household")
        communities = (order.index(name) for name in order if name.endswith("Community"))
        in_communities = sum(members[number] for number in communities)
        return 2 * members[household] > persons, pools[household], in_communities

    return max(orders, key=evidence)


def write(grid: GeoGrid, path: Path) -> None:
    message = message_class()()
    parts = grid.locations.rows(), grid.by_location(grid.pools), grid.by_location(grid.commutes)
    for (number, name, province, population, lon, lat), pools, commutes in zip(*parts, strict=True):
        location = message.locations.add(
            id=number, name=name, province=province, population=population
        )
        location.coordinate.SetInParent()
        location.coordinate.lon, location.coordinate.lat = lon, lat
        groups = {
            name: location.groups.add(type=which).pools
            for which, name in enumerate(TYPES[grid.dialect])
        }
        for _, kind, pool, people in pools.rows():
            groups[kind].add(id=pool, people=people)
        for _, destination, share in commutes.rows():
            location.commutes.add(to=destination, share=share)
    for person, age in grid.persons.rows():
        message.persons.add(id=person, age=int(age))
    path.write_bytes(message.SerializeToString())


@cache
def message_class() -> Any:
    try:
        from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
    except ImportError:
        raise InputError("protobuf is not installed", how_to_install("protobuf")) from None

    field = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="geogrid.proto", syntax="proto3")
    for name, fields in _MESSAGES.items():
        declared = file.message_type.add(name=name)
        for number, (label, kind) in enumerate(fields.items(), 1):
            own = declared.field.add(name=label, number=number)
            own.label = field.LABEL_REPEATED if kind.startswith("*") else field.LABEL_OPTIONAL
            if (kind := kind.lstrip("*")) in _MESSAGES:
                own.type, own.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                own.type = getattr(field, f"TYPE_{kind.upper()}")
    pool: Any = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("GeoGrid"))
