"""Seeds as workbooks, with no more in them than a reader needs."""

from collections.abc import Sequence

from fuzzing.mutation.binary import zipped

Rows = Sequence[Sequence[str | float | None]]

_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def xlsx(rows: Rows) -> bytes:
    def cell(place: str, value: str | float) -> str:
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    body = "\n".join(
        f'<row r="{number}">'
        + "".join(cell(f"{chr(65 + at)}{number}", x) for at, x in enumerate(row) if x is not None)
        + "</row>"
        for number, row in enumerate(rows, 1)
    )
    link = (
        f'<Relationships><Relationship Id="a" Type="{_LINKS}/{{}}" Target="{{}}"/></Relationships>'
    )
    sheets = '<sheets><sheet name="one" sheetId="1" r:id="a"/></sheets>'
    return zipped(
        {
            "_rels/.rels": link.format("officeDocument", "xl/workbook.xml"),
            "xl/_rels/workbook.xml.rels": link.format("worksheet", "worksheets/one.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{_LINKS}">{sheets}</workbook>',
            "xl/worksheets/one.xml": f"<worksheet><sheetData>{body}</sheetData></worksheet>",
        }
    )


def ods(rows: Rows) -> bytes:
    def cell(value: str | float | None) -> str:
        if value is None:
            return '<table:table-cell table:number-columns-repeated="1"/>'
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    start = '<table:table-row table:number-rows-repeated="1">'
    body = "\n".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="one">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )
