"""The sheets of an .xlsx workbook, as the text of CSV files. No formula or macro is ever run."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from seizure_lightning.errors import UserError

MAX_UNPACKED_BYTES = 2**24
MAX_CELLS = 2_000_000
"""Empty cells and rows before the last full one count too."""
_LOCAL_FORMATS = {
    **dict.fromkeys([*range(27, 32), 36, 50, 51, 54, 57, 58, *range(71, 75), 81], "yyyy-mm-dd"),
    **dict.fromkeys([32, 75], "h:mm"),
    **dict.fromkeys([33, 76], "h:mm:ss"),
    **dict.fromkeys([34, 35, 52, 53, 55, 56], "AM/PM"),  # a date in some languages
    **dict.fromkeys([78, 80], "mm:ss"),
    77: "yyyy-mm-dd h:mm",
    79: "[h]:mm:ss",
}
"""The built-in date formats of East Asia and Thailand, whose cells openpyxl takes for numbers."""
_DECORATION = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]')


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm") and zipfile.is_zipfile(path)


def read_sheets(path: Path) -> dict[str, str]:
    """Each sheet that is not empty, by its title, with one line for each row."""
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise _too_large(path, f"{MAX_UNPACKED_BYTES / 2**20:g} MB unpacked")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            return dict(_sheets(path))
    except UserError:
        raise
    except Exception as error:  # openpyxl raises every kind for a damaged file
        raise UserError(f"{path} is not a readable workbook: {error}. Save it as CSV.") from error


def _too_large(path: Path, limit: str) -> UserError:
    return UserError(
        f"{path} is larger than {limit}, the limit for a workbook. Save the one sheet as CSV."
    )


def _sheets(path: Path) -> Iterator[tuple[str, str]]:
    from openpyxl import load_workbook  # slow to import

    cells = 0
    # The values are those that the spreadsheet program stored. The formulas only show where it
    # stored none, since such a cell would pass for an empty one.
    with (
        closing(load_workbook(path, read_only=True, data_only=True, keep_links=False)) as values,
        closing(load_workbook(path, read_only=True, keep_links=False)) as formulas,
    ):
        for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
            sheet.reset_dimensions()  # some programs state too small a range
            twin.reset_dimensions()
            text, filled = io.StringIO(), False
            writer = csv.writer(text, lineterminator="\n")
            rows = []
            for row, written in zip(sheet.iter_rows(), twin.iter_rows(), strict=True):
                if (cells := cells + len(row) + 1) > MAX_CELLS:
                    raise _too_large(path, f"{MAX_CELLS} cells")
                rows.append([_text(*pair) for pair in zip(row, written, strict=True)])
                filled = filled or any(rows[-1])
            # A remark may stand to the right of the table, under no heading.
            width = max(map(len, rows), default=0)
            if width * sum(map(any, rows)) > MAX_CELLS:
                raise _too_large(path, f"{MAX_CELLS} cells")
            writer.writerows(row + [""] * (width - len(row)) if any(row) else [] for row in rows)
            if filled:
                yield sheet.title, text.getvalue()


def _text(cell: Any, written: Any) -> str:
    value = cell.value
    if value is None:
        never_worked_out = written.data_type == "f" and cell.data_type != "str"
        return "(a formula with no stored value)" if never_worked_out else ""
    value, shown = _with_format(cell)
    if isinstance(value, datetime):
        date_only = value.time() == time() and "h" not in shown
        return str(value.date() if date_only else value)
    if isinstance(value, time | timedelta) and (text := _unclear_time(value, shown)):
        return text
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value!r}0" if "e" not in repr(value) else repr(value)  # 1.234 is never 1234
    return " ".join(str(value).split())


def _with_format(cell: Any) -> tuple[Any, str]:
    """The cell's value, and the letters of its format."""
    from openpyxl.utils.datetime import from_excel

    if cell.data_type == "n" and (local := _LOCAL_FORMATS.get(cell.style_array.numFmtId)):
        epoch, is_duration = cell.parent.parent.epoch, local.startswith("[")
        with suppress(OverflowError, ValueError):
            return from_excel(cell.value, epoch, timedelta=is_duration), local.lower()
        return "#VALUE!", ""
    shown = cell.number_format.lower().partition(";")[0]
    if "f400]" in shown or "systime]" in shown:  # as the reader's system shows times
        return cell.value, "h:mm:ss"
    return cell.value, _DECORATION.sub("", shown).replace("上午/下午", "am/pm")


def _unclear_time(value: time | timedelta, shown: str) -> str:
    """The text on the screen, where it is no plain length of time; else "".

    A spreadsheet stores a typed 5:30 as five and a half hours, whatever the typist meant.
    """
    if isinstance(value, time):
        if "am/pm" in shown or "a/p" in shown:
            return f"{value.hour % 12 or 12}:{value:%M:%S} {'AM' if value.hour < 12 else 'PM'}"
        if value.hour and "h" not in shown:
            return f"{value:%M:%S}"
        value = datetime.combine(datetime.min, value) - datetime.min
    minutes, rest_s = divmod(value.total_seconds(), 60)
    two_parts = "h" in shown and "s" not in shown and not rest_s
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}" if two_parts else ""
