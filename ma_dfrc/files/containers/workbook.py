"""The sheets of Excel and OpenDocument workbooks, as delimited text with one line a row."""

import csv
import io
import re
import zipfile
from typing import Any

from ..storage import SizeBudget, check_size, check_unpacked, undamaged

ZIP = (b"PK\x03\x04", b"PK\x05\x06")

_CELL_BYTES = 32  # for each cell of a sheet's bounding box, filled or not
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')
_REPEATED_ROW = re.compile(rb'(?s)rows-repeated="(\d+)"((?:(?!table-row>).)*+)')

# The library gives an error, or a formula that was never computed, as an empty cell. These turn
# them into text: for .xlsx, and then for .ods.
_AS_TEXT = {
    rb' t="e"': rb' t="str"',
    rb'(<c r="\w+")(?: s="\d+")?(?: t="n")?><f(?:[^<]*</f|[^<>]*/)>(?:<v ?/>|<v></v>)?(?=</c>)': (
        rb'\1 t="str"><v>#UNCOMPUTED</v>'
    ),
    rb' office:string-value="" calcext:value-type="error"': b"",
    rb' table:formula="[^"]*"(?= ?/>)': b' office:string-value="#UNCOMPUTED"',
}


def is_workbook(data: bytes) -> bool:
    """Whether a file is ``.xlsx``, ``.xlsb``, ``.xls`` or ``.ods``."""
    if not data.startswith(ZIP):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    with undamaged("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def read_sheets(data: bytes) -> dict[str, str]:
    """Each sheet by its name. A formula gives the value that was saved with it."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    budget, texts = SizeBudget(), {}
    is_xml = data.startswith(ZIP) and b"xl/workbook.bin" not in data
    with undamaged("workbook"):
        book = CalamineWorkbook.from_filelike(_prepared(data) if is_xml else io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                budget.spend((last_row + 1) * (last_column + 1), _CELL_BYTES)
                texts[about.name] = _text(sheet, "" if is_xml else "#ERROR OR BLANK ROW")
    return texts


def _prepared(data: bytes) -> io.BytesIO:
    """A copy that shows its errors, if the library can hold it.

    That allocates all that lies between the filled cells, and a text once for each use.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as written:
        check_unpacked(sum(item.file_size for item in archive.infolist()), len(data))
        parts = {name: archive.read(name) for name in archive.namelist()}
        shared = list(map(len, parts.get("xl/sharedStrings.xml", b"").split(b"</si>")))
        for name, part in parts.items():
            rows = columns = 0
            for column, row in _FILLED_CELL.findall(part):
                place = sum((code - 64) * 26**k for k, code in enumerate(column[::-1]))
                rows, columns = max(rows, int(row)), max(columns, place)
            check_size(rows * columns * _CELL_BYTES, f"a sheet of {rows} × {columns} cells")
            letters = [shared[int(k)] for k in re.findall(rb't="s"[^<]*<v>(\d+)', part)]
            letters += [int(n) * len(r) for n, r in _REPEATED_ROW.findall(part) if b":value" in r]
            check_unpacked(sum(letters), len(data))
            for pattern, text in _AS_TEXT.items():
                part = re.sub(pattern, text, part)
            written.writestr(name, part)
    return io.BytesIO(copy.getvalue())


def _text(sheet: Any, blank: str) -> str:
    """``blank`` fills an empty row, which in a binary workbook may be a row of errors."""
    rows = sheet.to_python(skip_empty_area=False)
    # A label merged over several rows is stored in the first.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[column : column + 1] = rows[top][column : column + 1]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in rows:
        cells = [" ".join(str(cell).split()) for cell in row]
        writer.writerow(cells if any(cells) else [blank] * len(cells))
    return text.getvalue()
