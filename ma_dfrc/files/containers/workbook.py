"""The sheets of Excel and OpenDocument workbooks, as delimited text with one line a row."""

import csv
import io
import re
import zipfile
from typing import Any

from ..storage import SizeBudget, check_size, undamaged
from .compression import ZIP

_CELL_BYTES = 32  # for each cell of a sheet's bounding box, filled or not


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
    with undamaged("workbook"):
        if data.startswith(ZIP):
            _check_extent(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                budget.spend((last_row + 1) * (last_column + 1), _CELL_BYTES)
                texts[about.name] = _text(sheet)
    return texts


def _check_extent(data: bytes) -> None:
    """One stray cell far from the rest makes the library allocate all that lies between."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(item.file_size for item in archive.infolist()), "the unpacked workbook")
        for name in archive.namelist():
            rows = columns = 0
            for cell in re.finditer(rb' r="([A-Z]{1,3})(\d{1,9})"', archive.read(name)):
                column = sum((code - 64) * 26**k for k, code in enumerate(cell[1][::-1]))
                rows, columns = max(rows, int(cell[2])), max(columns, column)
            check_size(rows * columns * _CELL_BYTES, f"a sheet of {rows} × {columns} cells")


def _text(sheet: Any) -> str:
    rows = sheet.to_python(skip_empty_area=False)
    # A label merged over several rows is stored in the first.
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[column : column + 1] = rows[top][column : column + 1]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([" ".join(str(cell).split()) for cell in row] for row in rows)
    return text.getvalue()
