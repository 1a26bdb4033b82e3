import io
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.styles import PatternFill

from ma_dfrc import InputError
from ma_dfrc.files import read_paths

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["User", "Angle (°)", "Gain (dB)", "Phase (°)"]
ROWS = [[1, 30.5, -80, 90], [1, 100, "-100", 180], [2, 60, -80, 0]]


@pytest.fixture
def workbook(write):
    def workbook(edit=lambda sheet: None, **sheets):
        book, buffer = Workbook(), io.BytesIO()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        edit(sheet)
        book.save(buffer)
        return write(buffer.getvalue(), "paths.xlsx")

    return workbook


def test_the_table_is_found_among_sheets_titles_and_merged_cells(workbook):
    rows = [["Hall, second floor"], [], *([None, *row] for row in [HEADER, *ROWS])]
    path = workbook(lambda sheet: sheet.merge_cells("B4:B5"), notes=[["Read me"]], data=rows)
    (scene,) = read_paths(path)
    np.testing.assert_allclose(scene.path_gains, [[1e-4j, -1e-5], [1e-4, 0]], atol=1e-18)
    assert scene.path_angles_deg.tolist() == [[30.5, 100], [60, 90]]


def test_other_sheets_are_not_dropped_in_silence(workbook):
    with pytest.raises(InputError, match="the sheets 'a', 'b' each hold paths"):
        read_paths(workbook(a=[HEADER, *ROWS], b=[HEADER, *ROWS]))
    path = workbook(data=[HEADER, *ROWS], settings=[["power_dbw", 5], ["Frequency (GHz)", 30]])
    scenario = read_paths(path).scenario
    assert (scenario.power_dbw, scenario.wavelength_m) == pytest.approx((5, 0.01), rel=1e-3)


@pytest.mark.parametrize("cell", ["#REF!", "#N/A", "=A2+1"])
@pytest.mark.parametrize("place", [1, 3])
def test_a_row_of_errors_never_vanishes(workbook, cell, place):
    rows = [*ROWS[:place], [cell] * 4, *ROWS[place:]]
    with pytest.raises(InputError, match=f"line {place + 2}: .* is '?#"):
        read_paths(workbook(data=[HEADER, *rows]))


def test_errors_that_touch_no_path_are_no_fault(workbook):
    rows = [[*HEADER, "check"], *([*row, "#DIV/0!"] for row in ROWS)]
    assert read_paths(workbook(other=[["=1/0"]], data=rows))[0].path_counts == (2, 1)


@pytest.mark.parametrize(
    "cell",
    [
        '<table:table-cell table:formula="of:=A1"/>',
        '<table:table-cell table:formula="of:=#REF!" office:value-type="string" '
        'office:string-value="" calcext:value-type="error">'
        "<text:p>#REF!</text:p></table:table-cell>",
    ],
)
def test_errors_in_an_opendocument_sheet(write, cell):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ["".join(map(text.format, row)) for row in [HEADER, *ROWS]] + [cell * 4]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path := write("", "a.ods"), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="s">{table}</table:table>')
    with pytest.raises(InputError, match=r"line 5: .* is '?#"):
        read_paths(path)


def test_coloured_empty_cells_take_no_room(workbook):
    def colour(sheet):
        for name in "XFD1", "A1100":
            sheet[name].fill = PatternFill("solid", fgColor="FFFF00")

    assert read_paths(workbook(colour, data=[HEADER, *ROWS]))[0].path_counts == (2, 1)


def test_a_text_that_many_rows_share_counts_for_each(workbook, write):
    source = zipfile.ZipFile(io.BytesIO(workbook(data=[HEADER]).read_bytes()))
    parts = {name: source.read(name) for name in source.namelist()}
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 30_000}</t></si></sst>"
    rows = '<row><c t="s"><v>0</v></c></row>' * 5000
    parts["xl/worksheets/sheet2.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    with zipfile.ZipFile(path := write("", "a.xlsx"), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    with pytest.raises(InputError, match="over the limit"):
        read_paths(path)


def test_faults_name_the_sheet_and_row(workbook, write):
    with pytest.raises(InputError, match=r"xlsx: sheet 'data', line 5: gain_db is '#UNCOMPUTED'"):
        read_paths(workbook(data=[HEADER, *ROWS, [2, 70, "=C4-3", 0]]))
    with pytest.raises(InputError, match="truncated"):
        read_paths(write(workbook(data=[HEADER, *ROWS]).read_bytes()[:-50], "cut.xlsx"))
    with pytest.raises(InputError, match=r"cells is over the limit"):
        read_paths(workbook(lambda sheet: sheet.cell(10**6, 10**4, "x"), data=[HEADER, *ROWS]))
