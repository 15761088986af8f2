"""The one reader of users' tables, and a CSV writer that keeps text as text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files import cells
from seizure_lightning.files.atomic import write_text
from seizure_lightning.files.text import read_text
from seizure_lightning.files.workbook import is_workbook, read_sheets

MAX_NUMBERS_BYTES = 2**30
MAX_TABLE_BYTES = 2**24
MAX_TITLE_LINES = 50
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Table:
    """Rows of text under lower-case column names. Errors name the file, line and cell."""

    path: Path
    columns: tuple[str, ...]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    delimiter: str
    line_word: str = "line"
    notes: tuple[str, ...] = ()
    """What else the file holds, and is not read."""

    def text(self, column: str) -> list[str]:
        position = self.columns.index(column)
        return [row[position] for row in self.rows]

    def where(self, keep: Iterable[bool]) -> "Table":
        kept = [index for index, wanted in enumerate(keep) if wanted]
        rows, lines = [self.rows[i] for i in kept], [self.lines[i] for i in kept]
        return replace(self, rows=rows, lines=lines)

    def numbers(self, *columns: str) -> list[list[float]]:
        """One list for each column. The columns share one decimal mark."""
        texts = [self.text(column) for column in columns]
        marks = set().union(*map(cells.find_decimal_marks, texts))
        mark = marks.pop() if len(marks) == 1 else None
        # Outside semicolon files, which come from decimal-comma spreadsheets, 1.234 is a decimal.
        commas = any("," in cell for text in texts for cell in text)
        if mark is None and self.delimiter != ";" and not commas:
            mark = "."
        numbers = []
        for column, text in zip(columns, texts, strict=True):
            with self._reading(column):
                numbers.append(cells.parse_numbers(text, mark))
        return numbers

    def dates(self, *columns: str) -> list[list[datetime]]:
        """One list for each column. The columns share one order of day and month."""
        day_first = cells.find_day_first([cell for name in columns for cell in self.text(name)])
        dates = []
        for column in columns:
            with self._reading(column):
                dates.append(cells.parse_dates(self.text(column), day_first))
        return dates

    def place(self, index: int) -> str:
        return f"{self.path}, {self.line_word} {self.lines[index]}"

    @contextmanager
    def _reading(self, column: str) -> Iterator[None]:
        try:
            yield
        except cells.CellError as error:
            cell = self.text(column)[error.index][:60]
            raise UserError(f'{self.place(error.index)}: {column} "{cell}" {error}.') from None


class NoHeaderError(UserError):
    """No line near the top names the columns."""


def read_table(
    path: Path,
    *layouts: Sequence[str],
    optional: Sequence[str] = (),
    headerless: bool = False,
    max_bytes: int = MAX_TABLE_BYTES,
) -> Table:
    """Read a text table or a workbook whose header holds every column of one of `layouts`.

    With `headerless`, a text table that has none begins with the first layout's columns.
    """
    if is_workbook(path):
        return _sheet(path, layouts, optional)
    text = read_text(path, max_bytes)
    try:
        return _parse(path, text, layouts, optional)
    except NoHeaderError:
        if not (headerless and text.strip()):
            raise
    first_line = text.strip().partition("\n")[0]
    # In "a;0,5" the comma is a decimal mark, so the other delimiters go first.
    delimiter = next((each for each in "\t;|" if each in first_line), ",")
    spare = [f"spare_{i}" for i in range(len(layouts[0]), first_line.count(delimiter) + 1)]
    return _parse(path, f"{delimiter.join([*layouts[0], *spare])}\n{text}", layouts, begins_on=0)


def _sheet(path: Path, layouts: Sequence[Sequence[str]], optional: Sequence[str]) -> Table:
    """The one sheet that has the columns."""
    tables, errors, sheets = {}, [], read_sheets(path)
    for title, text in sheets.items():
        try:
            tables[title] = _parse(path, text, layouts, optional)
        except NoHeaderError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else NoHeaderError(f"{path} is empty. Fill in its first sheet.")
    if len(filled := [title for title, table in tables.items() if table.rows]) > 1:
        raise UserError(f"{path} has such a table in the sheets {listing(filled)}. Keep one.")
    title = (filled or list(tables))[0]
    others = [each for each in sheets if each not in tables]
    notes = (f"{path}: the sheet {title} is read, and not {listing(others)}.",) if others else ()
    return replace(tables[title], line_word="row", notes=notes)


def read_numbers(path: Path, columns: Sequence[str]) -> list[np.ndarray]:
    """Columns of finite numbers. A clean file of millions of rows goes straight to NumPy."""
    text = read_text(path, MAX_NUMBERS_BYTES)
    first_line, _, body = text.partition("\n")
    header = first_line.split(",")
    if all(header.count(column) == 1 for column in columns) and body.strip():
        with suppress(ValueError):
            values = np.loadtxt(io.BytesIO(body.encode()), delimiter=",", ndmin=2, comments=None)
            if values.shape[1] == len(header) and np.isfinite(values).all():
                return [values[:, header.index(column)].copy() for column in columns]
    return [np.array(values) for values in _parse(path, text, [columns]).numbers(*columns)]


def _column_name(cell: str) -> str:
    """ "Onset (s)", "onsetS" and "ONSET_S" are all "onset_s"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)
    return re.sub(r"[\W_]+", "_", words.casefold()).strip("_")


def _find_header(
    path: Path, text: str, layouts: Sequence[Sequence[str]], optional: Sequence[str]
) -> tuple[int, str, tuple[str, ...]]:
    known = {name.replace("_", ""): name for names in (*layouts, optional) for name in names}
    for number, line in enumerate(text[: 2**20].split("\n")[:MAX_TITLE_LINES]):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            names = [_column_name(cell) for cell in next(_reader([line], delimiter), [])]
            columns = tuple(known.get(name.replace("_", ""), name) for name in names)
            if any(set(layout) <= set(columns) for layout in layouts):
                if twice := [name for name in known.values() if columns.count(name) > 1]:
                    raise UserError(f"{path} has the column {listing(twice)} twice. Keep one.")
                return number, delimiter, columns
    wanted = " or ".join(",".join(layout) for layout in layouts)
    begins = text.strip().partition("\n")[0][:80]
    found = f'it begins "{begins}"' if begins else "it is empty"
    raise NoHeaderError(
        f"{path} has no header with the columns {wanted}: {found}. Add that header."
    )


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _parse(
    path: Path,
    text: str,
    layouts: Sequence[Sequence[str]],
    optional: Sequence[str] = (),
    begins_on: int = 1,
) -> Table:
    rows, lines = [], []
    try:
        line, delimiter, columns = _find_header(path, text, layouts, optional)
        body = (f"{each.rstrip(' ')}\n" for each in text.split("\n")[line:])
        reader = _reader(body, delimiter)
        header = [cell.strip() for cell in next(reader)]
        line += begins_on
        for raw in reader:
            first_line, line = line + 1, line + 1 + "".join(raw).count("\n")
            if any(cell.count("\n") > 1 and cell.endswith("\n") for cell in raw[-1:]):
                raise csv.Error(f"the quotation mark on line {first_line} is never closed")
            row = [cell.strip() for cell in raw]
            if not any(row) or row == header or (row[0].startswith("#") and not any(row[1:])):
                continue
            if any(row[len(columns) :]):
                raise UserError(
                    f"{path}, line {first_line}: {len(row)} cells under {len(columns)} columns. "
                    f"Put quotes around cells that hold {delimiter!r}, or use decimal points."
                )
            rows.append(row + [""] * (len(columns) - len(row)))
            lines.append(first_line)
    except csv.Error as error:
        raise UserError(f"{path} is not a table: {error}. Save it again as CSV.") from error
    return Table(path, columns, rows, lines, delimiter)


def write_csv(
    path: Path, rows: Sequence[Mapping[str, object]], columns: Sequence[str] = ()
) -> None:
    """Write `rows` so that no spreadsheet takes a cell for a formula. None is an empty cell."""
    columns = columns or list(dict.fromkeys(column for row in rows for column in row))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    write_text(path, buffer.getvalue())


def _inert(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
