import io

import numpy as np
import pytest
from openpyxl import Workbook

from ma_dfrc import InputError, InputWarning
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
    with pytest.warns(InputWarning, match="ignored power_dbw"):
        read_paths(workbook(data=[HEADER, *ROWS], settings=[["power_dbw", 5]]))


def test_faults_name_the_sheet_and_row(workbook, write):
    with pytest.raises(InputError, match=r"xlsx: sheet 'data', line 5: gain_db is empty"):
        read_paths(workbook(data=[HEADER, *ROWS, [2, 70, "=C4-3", 0]]))
    with pytest.raises(InputError, match="truncated"):
        read_paths(write(workbook(data=[HEADER, *ROWS]).read_bytes()[:-50], "cut.xlsx"))
    with pytest.raises(InputError, match=r"cells is over the limit"):
        read_paths(workbook(lambda sheet: sheet.cell(10**6, 10**4, "x"), data=[HEADER, *ROWS]))
