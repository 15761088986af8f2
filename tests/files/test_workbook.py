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


def formatted(tmp_path, days, number_format):
    """A number is a built-in format's id, for which a workbook holds no text."""
    book = Workbook()
    book.active.append(["x"])
    book.active.append([days])
    book.active["A2"].number_format = "0.00" if isinstance(number_format, int) else number_format
    if isinstance(number_format, int):
        book.active["A2"]._style.numFmtId = number_format
    book.save(tmp_path / "a.xlsx")
    return read_table(tmp_path / "a.xlsx", ["x"])


@pytest.mark.parametrize(
    ("number_format", "shown"),
    [
        *((each, "5:30") for each in ("h:mm", "hh:mm;@", "[h]:mm", 'h"時"mm"分"', 32, 75)),
        *((each, "5:30:00 AM") for each in ("h:mm AM/PM", "[$-409]h:mm:ss AM/PM", 34, 56)),
        ("mm:ss", "30:00"),
    ],
)
def test_a_time_that_a_csv_would_not_settle_is_refused(tmp_path, number_format, shown):
    with pytest.raises(UserError, match=f'row 2: x "{shown}".*hh:mm:ss'):
        formatted(tmp_path, 5.5 / 24, number_format).numbers("x")


@pytest.mark.parametrize(
    ("number_format", "time_s"),
    [
        *((each, 21600) for each in ("h:mm:ss", "[$-F400]h:mm:ss\\ AM/PM", 33, 76)),
        *(("[h]:mm:ss", 90000), (79, 90000), ("mm:ss", 330), (78, 330), ("h:mm", 3723)),
    ],
)
def test_a_plain_length_of_time_is_read_in_any_language(tmp_path, number_format, time_s):
    assert formatted(tmp_path, time_s / 86400, number_format).numbers("x") == [[time_s]]


@pytest.mark.parametrize("number_format", [22, 31, 34, 58, 77])
def test_a_date_is_read_in_any_language(tmp_path, number_format):
    assert formatted(tmp_path, 45385.25, number_format).dates("x") == [[datetime(2024, 4, 3, 6)]]
