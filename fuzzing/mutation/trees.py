"""Mutations of JSON and TOML by node. A scenario also gains keys that its schema knows."""

import copy
import functools
import json
import tomllib
from collections.abc import Iterator
from random import Random

import tomli_w

from fuzzing.mutation import dictionary
from populace import Scenario


def change_json(content: bytes, chance: Random) -> bytes:
    root = [json.loads(content)]
    _change_node(root, chance)
    return json.dumps(root[0]).encode()


def change_toml(content: bytes, chance: Random) -> bytes:
    document = tomllib.loads(content.decode())
    if chance.random() < 0.5:
        _change_node(document, chance)
    else:
        section, keys = chance.choice(list(_sections(document, _schema())))
        key = chance.choice(list(keys))
        section[key] = _fitting(keys[key], chance)
    return tomli_w.dumps(document).encode()


def _change_node(root: dict | list, chance: Random) -> None:
    # By path first, so that a long list of numbers does not get all the changes.
    by_path: dict[str, list] = {}
    for path, holder, key in _nodes(root, ""):
        by_path.setdefault(path, []).append((holder, key))
    kinds = list(by_path.values())
    holder, key = chance.choice(chance.choice(kinds))
    other_holder, other_key = chance.choice(chance.choice(kinds))
    match chance.randrange(10):
        case 0 | 1:
            del holder[key]
        case 2:
            holder[key] = copy.deepcopy(other_holder[other_key])
        case 3 if isinstance(holder, list):
            holder.append(copy.deepcopy(holder[key]))
        case 3:
            holder[dictionary.word(chance, key)] = holder.pop(key)
        case _:
            holder[key] = dictionary.value(chance, holder[key])


def _nodes(holder: object, path: str) -> Iterator[tuple[str, dict | list, str | int]]:
    if isinstance(holder, dict | list):
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            inner = f"{path}.{key if isinstance(key, str) else ''}"
            yield inner, holder, key
            yield from _nodes(holder[key], inner)


@functools.cache
def _schema() -> dict:
    return Scenario.model_json_schema()


def _alternatives(schema: dict) -> list[dict]:
    if "$ref" in schema:
        return _alternatives(_schema()["$defs"][schema["$ref"].rpartition("/")[2]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [one for option in options for one in _alternatives(option)]
    return [] if schema.get("type") == "null" else [schema]


def _sections(node: object, schema: dict) -> Iterator[tuple[dict, dict]]:
    """Each section of a document, with the schemas of the keys that it may have."""
    for option in _alternatives(schema):
        keys = option.get("properties")
        if isinstance(node, list) and "items" in option:
            for entry in node:
                yield from _sections(entry, option["items"])
        elif isinstance(node, dict) and keys and node.keys() <= keys.keys():
            yield node, keys
            for key, inner in node.items():
                yield from _sections(inner, keys[key])


def _fitting(schema: dict, chance: Random) -> object:
    """A value of the right type, and often at its limits."""
    option = chance.choice(_alternatives(schema) or [{}])
    if "enum" in option or "const" in option:
        return chance.choice(option.get("enum") or [option["const"]])
    match option.get("type"), option.get("format"):
        case "object", _ if keys := option.get("properties"):
            chosen = (*option.get("required", ()), *chance.sample(list(keys), min(2, len(keys))))
            return {key: _fitting(keys[key], chance) for key in chosen}
        case "object", _:
            inner = option.get("additionalProperties")
            label = chance.choice(dictionary.AGES + dictionary.DATES + dictionary.WORDS)
            return {label: _fitting(inner if isinstance(inner, dict) else {}, chance)}
        case "array", _:
            items = option.get("prefixItems") or [option.get("items", {})] * chance.randrange(3)
            return [_fitting(item, chance) for item in items]
        case "boolean", _:
            return chance.random() < 0.5
        case "integer" | "number", _:
            limits = [option[end] for end in ("minimum", "maximum", "ge", "le") if end in option]
            return chance.choice([*limits, *limits, 0, 1, 0.5, 7, dictionary.value(chance, 0)])
        case "string", "date":
            return chance.choice(dictionary.DATES)
        case "string", "path":
            return chance.choice(dictionary.PATHS)
    return chance.choice([*dictionary.AGES, *dictionary.WORDS, dictionary.word(chance)])
