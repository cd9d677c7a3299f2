"""Mutations of text: by word and line, by a table's cells, and by XML's elements."""

import re
from random import Random

from fuzzing.mutation.dictionary import word

_ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1251", "shift_jis")


def change_text(content: bytes, chance: Random) -> bytes:
    text = content.decode()
    lines = text.split("\n")
    at, other = chance.randrange(len(lines)), chance.randrange(len(lines))
    match chance.randrange(12):
        case 0:
            del lines[at]
        case 1:
            lines.insert(at, lines[other])
        case 2:
            lines.insert(chance.choice((0, at, len(lines))), word(chance))
        case 3:
            return text[: chance.randint(0, len(text))].encode()
        case 4:
            return text.encode(chance.choice(_ENCODINGS), errors="replace")
        case 5 | 6:
            cut = chance.randint(0, len(lines[at]))
            lines[at] = lines[at][:cut] + word(chance) + lines[at][cut:]
        case 7:
            old = chance.choice(re.findall(r"\w+", text))
            return text.replace(old, word(chance, old)).encode()
        case _:
            tokens = re.findall(r"\w+|\W", lines[at]) or [""]
            cut = chance.randrange(len(tokens))
            tokens[cut] = word(chance, tokens[cut])
            lines[at] = "".join(tokens)
    return "\n".join(lines).encode()


def change_table(content: bytes, chance: Random) -> bytes:
    text = content.decode()
    separator = next((mark for mark in "\t;," if text.count(mark) >= text.count("\n") / 2), " ")
    rows = [line.split(separator if separator != " " else None) for line in text.splitlines()]
    width = max(map(len, rows))
    header, *body = [row for row in rows if len(row) == width]
    column, other = chance.randrange(width), chance.randrange(width)
    row = chance.choice(body or [header])
    new = word(chance, row[column])
    if chance.random() < 0.25:
        new = chance.choice([header, *body])[chance.choice((column, column, other))]
    if re.search(f'["\n{separator}]', new) and chance.random() < 0.8:
        new = '"{}"'.format(new.replace('"', '""'))
    match chance.randrange(12):
        case 0 | 1:
            header[column] = new
        case 2:
            for one in body:
                one[column] = new
        case 3:
            old = row[column]
            for one in body:
                one[column] = new if one[column] == old else one[column]
        case 4:
            for one in (header, *body):
                del one[column]
        case 5:
            header.append(new)
            for one in body:
                one.append(one[column])
        case 6:
            kept = chance.random() < 0.5
            gone = {id(one) for one in body if (one[column] == row[column]) != kept}
            rows = [one for one in rows if id(one) not in gone]
        case 7:
            rows.append([*row[:column], new, *row[column + 1 :]])
        case 8:
            rows = rows[: rows.index(header) + chance.randint(1, 2)]
        case _:
            row[column] = new
    return "".join(separator.join(one) + "\n" for one in rows).encode()


def change_xml(content: bytes, chance: Random) -> bytes:
    text = content.decode()
    values = list(re.finditer(r'(?<=>)[^<>\n]+(?=</)|(?<==")[^"]*(?=")', text))
    if chance.random() < 0.6:
        found = chance.choice(values)
        new = chance.choice((word(chance, found[0]),) * 3 + (chance.choice(values)[0],))
        new = new.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
        return (text[: found.start()] + new + text[found.end() :]).encode()
    elements = list(re.finditer(r"(?=(<([\w:-]+)[^<>]*>.*?</\2>))", text, re.DOTALL))
    found, other = chance.choice(elements), chance.choice(elements)
    whole, tag = found.groups()
    new = chance.choice(("", whole * 2, f"<{tag}/>", whole.replace(tag, other[2]), other[1]))
    return (text[: found.start()] + new + text[found.end(1) :]).encode()
