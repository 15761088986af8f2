"""The sheets of an .xlsx workbook, as the text of CSV files. No formula or macro is ever run."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from seizure_lightning.errors import UserError

MAX_UNPACKED_BYTES = 2**24
MAX_CELLS = 2_000_000
"""Empty cells and rows before the last full one count too."""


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
    if isinstance(value, datetime):
        date_only = value.time() == time() and "h" not in cell.number_format.lower()
        return str(value.date() if date_only else value)
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value!r}0" if "e" not in repr(value) else repr(value)  # 1.234 is never 1234
    return " ".join(str(value).split())
