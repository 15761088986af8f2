import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import Workbook

from seizure_lightning import UserError
from seizure_lightning.files.tables import read_table


def saved(path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path / "a.xlsx")
    return path / "a.xlsx"


def test_cells_keep_their_meaning_and_rows_their_numbers(tmp_path):
    moment = datetime(2024, 4, 3, 14, 5, 9)
    values = [1.234, "2,5", time(1, 2, 3), timedelta(hours=25)]
    rows = [["A title"], [], ["Onset (s)", "When"], *([x, moment, "a,\nb"] for x in values)]
    table = read_table(saved(tmp_path, key=[["about"]], data=rows), ["onset_s", "when"])
    assert table.numbers("onset_s") == [[1.234, 2.5, 3723, 90000]]
    assert table.dates("when") == [[moment] * 4]
    assert table.place(3).endswith("a.xlsx, row 7")
    assert "and not key" in table.notes[0]


def test_a_day_with_no_time_is_not_midnight(tmp_path):
    table = read_table(saved(tmp_path, data=[["when"], [date(2024, 4, 3)]]), ["when"])
    with pytest.raises(UserError, match=r"row 2.*time of day"):
        table.dates("when")


def test_a_formula_gives_its_stored_value_and_is_never_run(tmp_path):
    path = saved(tmp_path, data=[["x"], ["=1+1"]])
    with pytest.raises(UserError, match=r"row 2.*formula with no stored value"):
        read_table(path, ["x"]).numbers("x")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, content.replace(b"<v />", b"<v>5</v>"))
    assert read_table(tmp_path / "b.xlsx", ["x"]).numbers("x") == [[5]]


def test_two_tables_a_large_workbook_and_a_damaged_one_are_refused(tmp_path):
    path = saved(tmp_path, one=[["x"], [1]], two=[["x"], [2]])
    with pytest.raises(UserError, match="sheets one, two"):
        read_table(path, ["x"])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**24))
    with pytest.raises(UserError, match="16 MB unpacked"):
        read_table(path, ["x"])
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("other", "text")
    with pytest.raises(UserError, match="not a readable workbook"):
        read_table(path, ["x"])
