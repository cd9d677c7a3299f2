"""A file as people really save it gives the same result as a clean one."""

import datetime
import gzip
import io
import zipfile

import polars as pl
import pytest
import xlsxwriter

from populace.errors import InputError

HEADER = ["year", "region", "sex", "age", "count"]
ROWS = [
    [2020, "01", "male", "0-14", 1200],
    [2020, "01", "male", "15+", 1045678],
    [2020, "01", "female", "0-14", 980.5],
    [2020, "01", "female", "15+", 44001],
    [2020, "Kärnten", "male", "0-14", 70],
    [2020, "Kärnten", "male", "15+", 5678],
    [2020, "Kärnten", "female", "0-14", 0],
    [2020, "Kärnten", "female", "15+", 4001],
]
EXPECTED = {
    (year, region, sex, *{"0-14": (0, 15), "15+": (15, None)}[age]): count
    for year, region, sex, age, count in ROWS
}


def text(separator=",", number=str, cell="{}"):
    rows = [HEADER, *([*row[:-1], number(row[-1])] for row in ROWS)]
    return "".join(separator.join(map(cell.format, row)) + "\n" for row in rows)


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def workbook(*sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "d-mmm"}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return buffer.getvalue()


def open_document(rows):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p></table:table-cell>'  # noqa: E501

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="one">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return buffer.getvalue()


def parquet():
    buffer = io.BytesIO()
    pl.DataFrame(ROWS, schema=HEADER, orient="row").write_parquet(buffer)
    return buffer.getvalue()


CLEAN = text()
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decomposed accents": CLEAN.replace("ä", "a\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": text("\t"),
    "German numbers": text(";", german),
    "English numbers": text(",", "{:,}".format, '"{}"'),
    "Swiss numbers": text(";", lambda number: f"{number:,}".replace(",", "'")),
    "thin spaces": text(";", lambda number: german(number).replace(".", "\u202f")),
    "stated separator": "sep=;\n" + text(";"),
    "padding": text(cell="  {} "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "title and footnotes": f"Population, by age and sex\n\n{CLEAN}\n1) Provisional.\nQ: A census\n",
    "line of sums": f"{CLEAN}Total,,,,{sum(EXPECTED.values())}\n",
    "header repeated": CLEAN.replace("2020,Kärnten", f"{','.join(HEADER)}\n2020,Kärnten", 1),
    "code kept as a formula": CLEAN.replace(",01,", ',"=""01""",'),
    "German words": text(";")
    .replace(";".join(HEADER), "JAHR;Bundesland;Geschlecht;Altersgruppe;Anzahl")
    .replace("female", "Weiblich")
    .replace("male", "M")
    .replace("0-14", "unter 15 Jahre")
    .replace("15+", "15 Jahre und älter"),
    "years across": "region,sex,age,2020\n" + CLEAN.partition("\n")[2].replace("2020,", ""),
    "a column for each sex": "year,region,age,men,women\n2020,01,0-14,1200,980.5\n"
    "2020,01,15+,1045678,44001\n2020,Kärnten,0-14,70,0\n2020,Kärnten,15+,5678,4001\n",
}
FILES = {
    "population.csv.gz": lambda: gzip.compress(CLEAN.encode()),
    "Population.TSV": lambda: text("\t"),
    "population.xlsx": lambda: workbook([["About this file"]], [["Census"], [], HEADER, *ROWS]),
    "population.ods": lambda: open_document([HEADER, *ROWS]),
    "population.parquet": parquet,
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(cells, form):
    assert cells(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("name", FILES)
def test_file_types(cells, name):
    assert cells(FILES[name](), name) == EXPECTED


def test_a_stored_number_is_never_ambiguous(cells):
    content = workbook([["year", "rate"], [2020, 1.234], [2021, 0.000000000123]])
    assert list(cells(content, "deaths.xlsx").values()) == [1.234, 0.000000000123]


def test_an_age_group_that_became_a_date_is_refused(cells):
    rows = [["year", "age", "count"], [2020, "0-4", 5], [2020, datetime.date(2024, 5, 9), 6]]
    with pytest.raises(InputError, match=r"sheet 'Sheet1', row 3: the age .* looks like a date"):
        cells(workbook(rows), "population.xlsx")


def test_sheets_that_are_alike_are_one_table_and_others_are_asked_about(cells):
    halves = [HEADER, *ROWS[:4]], [HEADER, *ROWS[4:]]
    assert cells(workbook(*halves), "population.xlsx") == EXPECTED
    other = [["year", "sex", "count"], [2021, "male", 5], [2021, "female", 6]]
    with pytest.raises(InputError, match=r'could both be the table.*sheets = \["Sheet1"\]'):
        cells(workbook([HEADER, *ROWS], other), "population.xlsx")


def test_a_wide_table_may_change_its_open_age_group(cells):
    found = cells("age,2019,2020\n0-94,500,510\n95+,40,\n95-99,,35\n100+,,9\n")
    assert {key[::3]: value for key, value in found.items()} == {
        (2019, 0): 500,
        (2019, 95): 40,
        (2020, 0): 510,
        (2020, 95): 35,
        (2020, 100): 9,
    }
